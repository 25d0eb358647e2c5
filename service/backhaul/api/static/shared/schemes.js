// The schemes that results compare, by the names that the plots and the command line use too.

export const SCHEMES = {
  cooperation: "Cooperation",
  no_cooperation: "No cooperation",
  orthogonal: "No cooperation, in turns",
  non_orthogonal: "No cooperation, at once",
  relay: "Relaying",
  genie: "Upper bound",
};

// The schemes that results compare, by the names that the plots and the command line use too.

export const SCHEMES = {
  cooperation: "Cooperation",
  no_cooperation: "No cooperation",
  orthogonal: "No cooperation, in turns",
  non_orthogonal: "No cooperation, at once",
  ofdma: "Splitting the band",
  relay: "Relaying",
  genie: "Upper bound",
};

/** With a band, the best without cooperation is what an ordinary macro does. */
export const schemeName = (field, { band }) =>
  band && ["non_orthogonal", "no_cooperation"].includes(field) ? "An ordinary macro" : SCHEMES[field];

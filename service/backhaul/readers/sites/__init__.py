"""Site lists: tables, GeoJSON, KML and KMZ."""

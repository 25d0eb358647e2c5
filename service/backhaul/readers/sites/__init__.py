"""Site lists: tables, spreadsheets, JSON, GeoJSON, KML, KMZ and GPX."""

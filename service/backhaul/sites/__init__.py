"""Reads planners' site lists: tables, GeoJSON, KML and KMZ."""

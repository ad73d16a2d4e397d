"""Grid cells as GeoJSON geometries."""

from typing import Any


def cell_geometry(latitude: float, longitude: float, half: float) -> dict[str, Any]:
    """A cell within ±180° and ±90°: in two parts if the antimeridian cuts it (RFC 7946, 3.1.9)."""
    south, north = max(round(latitude - half, 6), -90), min(round(latitude + half, 6), 90)
    west = round((round(longitude - half, 6) + 180) % 360 - 180, 6)
    east = round(west + round(longitude + half, 6) - round(longitude - half, 6), 6)
    spans = [(west, east)] if east <= 180 else [(west, 180), (-180, round(east - 360, 6))]
    parts = [[[[w, south], [e, south], [e, north], [w, north], [w, south]]] for w, e in spans]
    if len(parts) == 1:
        return {"type": "Polygon", "coordinates": parts[0]}
    return {"type": "MultiPolygon", "coordinates": parts}

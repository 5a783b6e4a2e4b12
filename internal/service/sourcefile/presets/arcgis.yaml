about: Points of an ArcGIS layer
terms: >
  Each layer has its own licence, so read it. Most layers also state their count
  for an area: ask the same address with returnCountOnly=true.

# A FeatureServer or MapServer layer of points, from version 10.4.
# url: https://gis.example/arcgis/rest/services/NAME/FeatureServer/0/query
search: box
params:
  where: 1=1          # What to count
  geometry: "{west},{south},{east},{north}"
  geometryType: esriGeometryEnvelope
  spatialRel: esriSpatialRelIntersects
  inSR: 4326
  outSR: 4326
  outFields: "*"
  resultRecordCount: "{k}"   # Remove this for a layer that says that it has no pagination.
  f: geojson
  # token: ${ARCGIS_TOKEN}
rate: 2/s

k: 1000             # A layer's maxRecordCount, usually 1000 or 2000
tolerance: 1m       # Unconfirmed. A layer in another projection rounds its coordinates.
drop_outside: true  # Such a layer may also search a wider box (unconfirmed).

results: features
# A reply can be short, or even empty, and still be cut off. Servers say so in one of two places.
more: "[exceededTransferLimit,properties.exceededTransferLimit].0"
# Add a layer's attributes, as in `height: properties.HEIGHT`.
fields: {id: id, point: geometry}
replies:            # Errors come with HTTP 200. The codes are unconfirmed.
  - {path: error.code, equals: 429, means: throttled}
  - {path: error.code, equals: [500, 503, 504], means: retry}
  - {path: error, means: error}

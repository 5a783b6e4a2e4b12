about: Charging sites for electric vehicles
terms: >
  A key is free. Heavy use can be banned: Open Charge Map asks that you copy its
  published data or run a mirror instead. Licences differ by data provider.

# It also takes a box, but joins the corners by great circles. The nearest search is exact, and costs fewer calls.
url: https://api.openchargemap.io/v3/poi
params:
  latitude: "{lat}"
  longitude: "{lon}"
  distance: 252       # Past `radius`, because it measures this on a larger sphere (unconfirmed).
  distanceunit: km
  maxresults: "{k}"
  compact: true
  verbose: false
  # opendata: true    # Only sites under an open licence
headers: {X-API-Key: "${OPEN_CHARGE_MAP_API_KEY}"}
rate: 1/s

k: 500              # The specification names no maximum.
radius: 250km
max_radius: 250km
tolerance: 1m       # Unconfirmed
drop_beyond_radius: true

fields:
  id: ID
  lat: AddressInfo.Latitude
  lon: AddressInfo.Longitude
  name: AddressInfo.Title
  points: NumberOfPoints
  operator: OperatorID
  status: StatusTypeID

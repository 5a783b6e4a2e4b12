# The source of the caches beside it, which hold towns from GeoNames (geonames.org, CC BY 4.0). It is only ever used offline.
url: "http://127.0.0.1:40403/near?lat={lat}&lon={lon}&limit={k}"
k: 10
rate: 2000/s
results: stores
fields:
  id: id
  lat: geo.lat
  lon: geo.lng
  country: country
  population: population

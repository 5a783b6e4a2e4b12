# The service that "nearcount serve examples/towns.csv" starts: the towns of
# Belgium, Luxembourg and the Netherlands, from GeoNames (geonames.org, CC BY 4.0).
url: "http://127.0.0.1:8080/near?lat={lat}&lon={lon}&limit={k}"
k: 20
rate: 2000/s
results: stores
fields:
  id: id
  lat: geo.lat
  lon: geo.lng
  country: country
  population: population

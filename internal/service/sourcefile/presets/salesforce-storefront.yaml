about: Stores on a Salesforce Commerce storefront
terms: >
  Each shop has its own terms, so read them. Its robots.txt is obeyed.

# url: https://shop.example/on/demandware.store/Sites-NAME-Site/default/Stores-FindStores
params:
  lat: "{lat}"
  long: "{lon}"
  radius: "{radius_km}"
  showMap: false
rate: 1/s
concurrency: 2

# As shipped, it lists every store within the radius, nearest first. Many shops
# change that, so measure the real k and radius with `nearcount probe`.
k: 10000
radius: 300km
radius_step: whole
tolerance: 1m       # Unconfirmed
drop_beyond_radius: true   # For a visitor from the US, the radius is in miles.

results: stores
fields: {id: ID, lat: latitude, lon: longitude, name: name, city: city, country: countryCode}

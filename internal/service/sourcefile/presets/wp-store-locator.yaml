about: Stores on a WordPress site
terms: >
  Each site has its own terms, so read them. Its robots.txt is obeyed.

# url: https://shop.example/wp-admin/admin-ajax.php
params:
  action: store_search
  lat: "{lat}"
  lng: "{lon}"
  max_results: "{k}"
  search_radius: "{radius_km}"
rate: 1/s
concurrency: 2

# These are the limits as shipped. A site may lower them, and a value above a
# limit silently becomes the default (25 stores, 50 km). Check with `nearcount probe`.
k: 100
max_k: 100
radius: 500km
max_radius: 500km
radius_step: whole
tolerance: 1m
drop_beyond_radius: true   # A site set to miles reaches farther.

fields: {id: id, lat: lat, lon: lng, name: store, city: city, country: country}
replies:
  - {body: ['""', ''], means: empty}

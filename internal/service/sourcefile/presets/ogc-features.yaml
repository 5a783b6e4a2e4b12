about: Points of an OGC API Features collection
terms: >
  Each collection has its own licence, so read it. The site's robots.txt is obeyed.

# url: https://geo.example/collections/NAME/items
search: box
params:
  bbox: "{west},{south},{east},{north}"
  limit: "{k}"
  # f: json           # For a server that ignores Accept. Others refuse it.
headers: {Accept: "application/geo+json, application/json;q=0.9"}
rate: 2/s

# A server lowers the limit to its own maximum without a word, and then gives a link to the next page.
k: 1000
max_k: 10000
more: links.#(rel=="next").href

results: features
total: numberMatched   # The standard lets a server leave it out. If yours does, remove this line.
# Add a collection's properties, as in `height: properties.height`.
fields: {id: id, point: geometry}

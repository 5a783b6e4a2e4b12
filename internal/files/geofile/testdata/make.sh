#!/bin/sh
# Makes the other files here from the two GeoJSON files, with GDAL's ogr2ogr (3.6.2) and Python's zipfile.
set -e
cd "$(dirname "$0")"
rm -rf loose ./*.zip ./*.gpkg ./*.kml ./*.kmz
mkdir loose town
zip() { python3 -m zipfile -c "$@"; }

# A bare Shapefile in Windows-1251 with heights and measures, and the same code page stated only in the .dbf.
ogr2ogr -dim XYZM -lco ENCODING=CP1251 loose/wards.shp wards.geojson
ogr2ogr -lco ENCODING=LDID/201 ldid.shp.zip wards.geojson

# A zip with a folder of two layers. The shops are in GDAL's default, ISO 8859-1, and in NAD83.
ogr2ogr -lco ENCODING=UTF-8 town/wards.shp wards.geojson
ogr2ogr -dim XYZ -a_srs EPSG:4269 town/shops.shp shops.geojson
zip town.zip town
rm -r town
ogr2ogr -lco ENCODING=UTF-8 -t_srs EPSG:32636 utm.shp.zip wards.geojson

layer() { ogr2ogr -append -lco SPATIAL_INDEX=NO "$@"; }
layer -dim XYZM town.gpkg wards.geojson
layer -nlt MULTIPOINT -dim XYM town.gpkg shops.geojson
layer -nlt MULTISURFACE -nln surfaces town.gpkg wards.geojson
layer -t_srs EPSG:3857 -nln mercator town.gpkg wards.geojson
layer -t_srs EPSG:4284 -nln pulkovo town.gpkg wards.geojson
printf 'WKT,name\n"CURVEPOLYGON(CIRCULARSTRING(30 50,32 50,30 50))",pond\n' >arcs.csv
layer -a_srs EPSG:4326 -nlt CURVEPOLYGON town.gpkg arcs.csv
rm arcs.csv

ogr2ogr -f KML -dim XYZ wards.kml wards.geojson
ogr2ogr -f LIBKML town.kmz town.gpkg wards shops

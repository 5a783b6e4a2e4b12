package main

import "github.com/paulmach/orb"

// unitsWithoutCode says where the parts of Natural Earth go that have no ISO 3166 code of their own.
// Those under a longer key are no place by name, but their neighbours' waters stop at them.
var unitsWithoutCode = map[string]string{
	"Kosovo": "XK", "Somaliland": "SO", "Baikonur": "KZ", "USNB Guantanamo Bay": "CU",
	"N. Cyprus": "CY", "Cyprus U.N. Buffer Zone": "CY", "Akrotiri": "CY", "Dhekelia": "CY",
	"Coral Sea Is.": "AU", "Ashmore and Cartier Is.": "AU", "Indian Ocean Ter.": "CX",
	"Siachen Glacier": "siachen", "Spratly Is.": "spratly", "Scarborough Reef": "scarborough",
	"Clipperton I.": "clipperton", "Bajo Nuevo Bank": "bajo-nuevo", "Serranilla Bank": "serranilla",
	"Vatican": "IT", // smaller than the data's grid
}

// outliers have ISO codes of their own, but lie within another feature of Natural Earth.
var outliers = []struct {
	code, within string
	partOfIt     bool
	box          orb.Bound
}{
	{"GF", "FR", true, box(-55, 1, -51, 7)},
	{"GP", "FR", true, box(-62, 15.5, -60, 17)},
	{"MQ", "FR", true, box(-62, 14, -60, 15.2)},
	{"RE", "FR", true, box(55, -22, 56, -20)},
	{"YT", "FR", true, box(44, -14, 46, -12)},
	{"BQ", "NL", true, box(-70, 11, -62, 19)},
	{"SJ", "NO", true, box(-10, 70, 0, 72)},
	{"SJ", "NO", true, box(0, 73, 40, 82)},
	{"AX", "FI", true, orb.Bound{}}, // already a feature of its own
	{"BV", "NO", false, box(2, -55, 5, -54)},
	{"TK", "NZ", false, box(-173, -10, -170, -8)},
	{"CC", "CX", false, box(96, -13, 98, -11)},
}

func box(west, south, east, north float64) orb.Bound {
	return orb.Bound{Min: orb.Point{west, south}, Max: orb.Point{east, north}}
}

// usualNames take the place of names in golang.org/x/text that are dated or awkward to type.
var usualNames = map[string]string{
	"CD": "Democratic Republic of the Congo", "CG": "Republic of the Congo", "CC": "Cocos Islands",
	"HK": "Hong Kong", "MO": "Macao", "MK": "North Macedonia", "MM": "Myanmar", "PS": "Palestine", "SZ": "Eswatini",
}

var aliases = map[string][]string{
	"AE": {"UAE", "Emirates"}, "AG": {"Antigua"}, "AT": {"Österreich"}, "BA": {"Bosnia", "Bosnia-Herzegovina"},
	"BN": {"Brunei Darussalam"}, "BQ": {"Bonaire, Sint Eustatius and Saba"}, "BR": {"Brasil"},
	"CD": {"DRC", "DR Congo", "Congo"}, "CH": {"Schweiz", "Suisse"}, "CI": {"Ivory Coast"},
	"CN": {"PRC", "People's Republic of China", "Mainland China"}, "CZ": {"Czech Republic"}, "DE": {"Deutschland"},
	"ES": {"España"}, "FK": {"Falklands"}, "FM": {"Federated States of Micronesia"},
	"GB": {"UK", "United Kingdom of Great Britain and Northern Ireland"},
	"IE": {"Republic of Ireland", "Éire"}, "IT": {"Italia"}, "KP": {"DPRK", "Korea"},
	"KR": {"Republic of Korea", "Korea"}, "LA": {"Lao PDR"}, "MM": {"Burma"}, "MO": {"Macau"},
	"NL": {"Holland", "Nederland"}, "PS": {"State of Palestine"}, "RU": {"Russian Federation"}, "SJ": {"Svalbard"},
	"TL": {"East Timor"}, "TR": {"Türkiye"}, "VI": {"United States Virgin Islands", "Virgin Islands"},
	"VG": {"Virgin Islands"}, "VN": {"Viet Nam"},

	"US-DC": {"Washington DC"}, "US-NY": {"New York State"}, "US-WA": {"Washington State"},
}

var stateCodes = map[string]string{
	"Alabama": "AL", "Alaska": "AK", "Arizona": "AZ", "Arkansas": "AR", "California": "CA", "Colorado": "CO",
	"Connecticut": "CT", "Delaware": "DE", "District of Columbia": "DC", "Florida": "FL", "Georgia": "GA",
	"Hawaii": "HI", "Idaho": "ID", "Illinois": "IL", "Indiana": "IN", "Iowa": "IA", "Kansas": "KS",
	"Kentucky": "KY", "Louisiana": "LA", "Maine": "ME", "Maryland": "MD", "Massachusetts": "MA",
	"Michigan": "MI", "Minnesota": "MN", "Mississippi": "MS", "Missouri": "MO", "Montana": "MT",
	"Nebraska": "NE", "Nevada": "NV", "New Hampshire": "NH", "New Jersey": "NJ", "New Mexico": "NM",
	"New York": "NY", "North Carolina": "NC", "North Dakota": "ND", "Ohio": "OH", "Oklahoma": "OK",
	"Oregon": "OR", "Pennsylvania": "PA", "Rhode Island": "RI", "South Carolina": "SC", "South Dakota": "SD",
	"Tennessee": "TN", "Texas": "TX", "Utah": "UT", "Vermont": "VT", "Virginia": "VA", "Washington": "WA",
	"West Virginia": "WV", "Wisconsin": "WI", "Wyoming": "WY",
}

// divisionNames spells out GeoNames' codes for the countries, beside the United States, whose towns people name with their division.
var divisionNames = map[string]string{
	"AU.01": "Australian Capital Territory", "AU.02": "New South Wales", "AU.03": "Northern Territory", "AU.04": "Queensland",
	"AU.05": "South Australia", "AU.06": "Tasmania", "AU.07": "Victoria", "AU.08": "Western Australia",
	"CA.01": "Alberta", "CA.02": "British Columbia", "CA.03": "Manitoba", "CA.04": "New Brunswick",
	"CA.05": "Newfoundland and Labrador", "CA.07": "Nova Scotia", "CA.08": "Ontario", "CA.09": "Prince Edward Island",
	"CA.10": "Quebec", "CA.11": "Saskatchewan", "CA.12": "Yukon", "CA.13": "Northwest Territories", "CA.14": "Nunavut",
	"GB.ENG": "England", "GB.NIR": "Northern Ireland", "GB.SCT": "Scotland", "GB.WLS": "Wales",
}

package region

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/nearcount/nearcount/internal/geo/atlas"
	"github.com/nearcount/nearcount/internal/text/spelling"
)

var (
	// nameTail matches what people leave off a town's name: Frankfurt am Main, Halle (Saale), New York City.
	nameTail = regexp.MustCompile(`(,| \(| (am|an der|im|upon|on|de|del|di|nad) |-(on|upon|sur|am|si$)(-|$)| City$).*`)
	// umlauts are the letters that people without them write as two.
	umlauts = strings.NewReplacer("ä", "ae", "ö", "oe", "ü", "ue", "ø", "oe", "å", "aa", "Ä", "Ae", "Ö", "Oe", "Ü", "Ue", "Ø", "Oe", "Å", "Aa")
)

// spellings returns the keys by which a town is found.
func spellings(t atlas.NamedTown) []string {
	var keys []string
	names := append([]string{t.Name}, otherNames[t.Country+" "+t.Name]...)
	if strings.Contains(t.Name, "/") {
		names = append(names, strings.Split(t.Name, "/")...)
	}
	// Only a town of some size is known by the start of its name.
	const wellKnown = 20_000
	if t.Population >= wellKnown {
		names = append(names, nameTail.ReplaceAllString(t.Name, ""))
	}
	for _, name := range names {
		keys = append(keys, fold(name))
		if plain := umlauts.Replace(name); plain != name {
			keys = append(keys, fold(plain))
		}
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}

// townIndex gives the towns' places in atlas.NamedTowns, by the keys of their spellings.
var townIndex = sync.OnceValue(func() map[string][]int32 {
	index := make(map[string][]int32, len(atlas.NamedTowns()))
	for i, t := range atlas.NamedTowns() {
		for _, key := range spellings(t) {
			index[key] = append(index[key], int32(i))
		}
	}
	delete(index, "")
	return index
})

func townsCalled(name string) []atlas.NamedTown {
	var towns []atlas.NamedTown
	for _, i := range townIndex()[fold(name)] {
		towns = append(towns, atlas.NamedTowns()[i])
	}
	return towns
}

// townsSpeltLike returns the largest towns whose names are a slip or two from name.
func townsSpeltLike(name string) []atlas.NamedTown {
	const offered, lettersPerSlip, mostSlips = 3, 4, 2
	key := fold(name)
	allowed := min(len(key)/lettersPerSlip, mostSlips)
	var near []int32
	for other, towns := range townIndex() {
		if max(len(other)-len(key), len(key)-len(other)) <= allowed && spelling.Distance(key, other) <= allowed {
			near = append(near, towns...)
		}
	}
	all := atlas.NamedTowns()
	slices.SortFunc(near, func(a, b int32) int {
		return cmp.Or(cmp.Compare(all[b].Population, all[a].Population), cmp.Compare(a, b))
	})
	near = slices.Compact(near)
	var towns []atlas.NamedTown
	for _, i := range near[:min(len(near), offered)] {
		towns = append(towns, all[i])
	}
	return towns
}

// countryNames returns the usual name first.
func countryNames(code string) []string {
	for _, p := range atlas.Places() {
		if p.Kind == "country" && slices.Contains(p.Names, code) {
			return p.Names
		}
	}
	return []string{code}
}

// liesIn reports whether a key is that of a name or code of the town's country or division.
func liesIn(t atlas.NamedTown, key string) bool {
	names := slices.Concat(countryNames(t.Country), []string{t.Division, divisionCodes[t.Division]})
	for _, p := range atlas.Places() {
		if t.Country == "US" && p.Kind == "state" && p.Names[0] == t.Division {
			names = append(names, p.Names...)
		}
	}
	return slices.ContainsFunc(names, func(name string) bool { return fold(name) == key })
}

// areaKeys holds the keys of the names of countries and divisions.
var areaKeys = sync.OnceValue(func() map[string]bool {
	keys := map[string]bool{}
	for _, p := range atlas.Places() {
		for _, name := range p.Names {
			keys[fold(name)] = name != strings.ToUpper(name) || keys[fold(name)] // A code is no name.
		}
	}
	for division := range divisionCodes {
		keys[fold(division)] = true
	}
	return keys
})

// divisionCodes has the postal abbreviations outside the United States.
var divisionCodes = map[string]string{
	"Australian Capital Territory": "ACT", "New South Wales": "NSW", "Northern Territory": "NT", "Queensland": "QLD",
	"South Australia": "SA", "Tasmania": "TAS", "Victoria": "VIC", "Western Australia": "WA",
	"Alberta": "AB", "British Columbia": "BC", "Manitoba": "MB", "New Brunswick": "NB", "Newfoundland and Labrador": "NL",
	"Nova Scotia": "NS", "Ontario": "ON", "Prince Edward Island": "PE", "Quebec": "QC", "Saskatchewan": "SK", "Yukon": "YT",
	"Northwest Territories": "NT", "Nunavut": "NU",
	"England": "ENG", "Northern Ireland": "NIR", "Scotland": "SCT", "Wales": "WLS",
}

// otherNames gives, by country and the atlas's name, the English, local and former names of well-known towns.
var otherNames = map[string][]string{
	"AT Vienna": {"Wien"}, "BD Chittagong": {"Chattogram"}, "BD Dhaka": {"Dacca"},
	"BE Antwerpen": {"Antwerp", "Anvers"}, "BE Brugge": {"Bruges"}, "BE Brussels": {"Bruxelles", "Brussel"}, "BE Gent": {"Ghent", "Gand"},
	"BE Leuven": {"Louvain"}, "BE Liège": {"Luik"}, "BE Ostend": {"Oostende"},
	"CH Basel": {"Basle", "Bâle"}, "CH Bern": {"Berne"}, "CH Genève": {"Geneva", "Genf"}, "CH Luzern": {"Lucerne"},
	"CN Beijing": {"Peking"}, "CN Guangzhou": {"Canton"}, "CU Havana": {"La Habana"}, "CZ Pilsen": {"Plzeň"}, "CZ Prague": {"Praha"},
	"DE Braunschweig": {"Brunswick"}, "DE Hannover": {"Hanover"}, "DE Köln": {"Cologne"}, "DE Munich": {"München"}, "DE Nürnberg": {"Nuremberg"},
	"DK Copenhagen": {"København"}, "DZ Algiers": {"Alger"},
	"ES A Coruña": {"La Coruña"}, "ES Gasteiz / Vitoria": {"Vitoria-Gasteiz"}, "ES Palma": {"Palma de Mallorca"},
	"ES Las Palmas de Gran Canaria": {"Las Palmas"}, "ES Sevilla": {"Seville"}, "ES Zaragoza": {"Saragossa"},
	"FR Dunkerque": {"Dunkirk"}, "FR Lyon": {"Lyons"}, "FR Marseille": {"Marseilles"},
	"GB Derry": {"Londonderry"}, "GB Kingston upon Hull": {"Hull"}, "GB London": {"Londres"},
	"GR Athens": {"Athina"}, "GR Thessaloníki": {"Salonika"}, "IL Tel Aviv": {"Tel Aviv-Yafo"}, "IQ Basrah": {"Basra"},
	"IN Allahābād": {"Prayagraj"}, "IN Bengaluru": {"Bangalore"}, "IN Chennai": {"Madras"}, "IN Gurgaon": {"Gurugram"},
	"IN Kolkata": {"Calcutta"}, "IN Mumbai": {"Bombay"}, "IN Cochin": {"Kochi"}, "IN Mysore": {"Mysuru"},
	"IT Florence": {"Firenze"}, "IT Genoa": {"Genova"}, "IT Milan": {"Milano"}, "IT Naples": {"Napoli"}, "IT Padova": {"Padua"},
	"IT Rome": {"Roma"}, "IT Turin": {"Torino"}, "IT Venice": {"Venezia"},
	"KR Busan": {"Pusan"}, "KZ Nur-Sultan": {"Astana"}, "MA Fès": {"Fez"}, "MA Marrakesh": {"Marrakech"}, "MA Tangier": {"Tanger", "Tangiers"},
	"MM Yangon": {"Rangoon"}, "MN Ulan Bator": {"Ulaanbaatar"}, "MO Macau": {"Macao"},
	"MX Juárez": {"Ciudad Juárez"}, "MX Mexico City": {"Ciudad de México", "CDMX"},
	"NL 's-Hertogenbosch": {"Den Bosch"}, "NL Almere Stad": {"Almere"}, "NL The Hague": {"Den Haag", "'s-Gravenhage"},
	"PA Panamá": {"Panama City"}, "CA Québec": {"Quebec City"},
	"PL Kraków": {"Cracow"}, "PL Warsaw": {"Warszawa"}, "PT Lisbon": {"Lisboa"}, "PT Porto": {"Oporto"},
	"RO Bucharest": {"București"}, "RS Belgrade": {"Beograd"}, "RU Moscow": {"Moskva"}, "RU Nizhniy Novgorod": {"Nizhny Novgorod"},
	"RU Rostov-na-Donu": {"Rostov-on-Don"}, "RU Saint Petersburg": {"Sankt-Peterburg"},
	"SA Mecca": {"Makkah"}, "SE Göteborg": {"Gothenburg"},
	"UA Kharkiv": {"Kharkov"}, "UA Kyiv": {"Kiev"}, "UA Lviv": {"Lvov"}, "UA Odessa": {"Odesa"},
	"US Los Angeles": {"LA"}, "US New York City": {"NYC"}, "US San Francisco": {"SF"},
	"VN Ho Chi Minh City": {"Saigon"}, "ZA Port Elizabeth": {"Gqeberha"},
}

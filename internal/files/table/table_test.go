package table

import (
	"fmt"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/text/field"
)

// dump reads every row as "name=value" pairs, and returns the warnings and notes too.
func dump(r *Reader) (rows, warnings, notes string, err error) {
	var lines []string
	for r.Next() {
		row := r.Row().Flat()
		var pairs []string
		for i, name := range row.Columns {
			text := field.Text(row.Value(i))
			if _, ok := row.Value(i).(Ambiguous); ok {
				text += "?"
			}
			pairs = append(pairs, name+"="+text)
		}
		lines = append(lines, strings.Join(pairs, " "))
	}
	for _, w := range r.Warnings() {
		warnings += w.Message + "\n"
	}
	return strings.Join(lines, " | "), warnings, strings.Join(r.Notes(), "\n"), r.Err()
}

func dumpText(text string, options Options) (rows, warnings, notes string, err error) {
	r, err := NewReader(strings.NewReader(text), "t", options)
	if err != nil {
		return "", "", "", err
	}
	return dump(r)
}

func TestSavedForms(t *testing.T) {
	const (
		clean = "id,name,sales\n1,\"Müller, A\",1234.5\n2,Lee,-20\n"
		want  = "id=1 name=Müller, A sales=1234.5 | id=2 name=Lee sales=-20"
	)
	body := strings.TrimPrefix(clean, "id,name,sales\n")
	for _, c := range []struct{ text, warning, note string }{
		{text: clean},
		{text: "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n")},
		{text: strings.TrimSpace(strings.ReplaceAll(clean, "\n", "\r"))},
		{text: "\n\n" + strings.ReplaceAll(clean, "\n", ",\n  \n,,,\n")},
		{text: "id , name , sales \n 1, \"Müller, A\" , 1234.5\n\"2\",\"Lee\x00\",\"-20\"\n"},
		{text: "id\tname\tsales\n1\tMüller, A\t1,234.5\n2\tLee\t(20)\n"},
		{text: "id|name|sales\n1|Müller, A|1'234.5\n2|Lee|20-\n"},
		{text: "sep=;\nid;name;sales\n1;Müller, A;1\u00a0234,5\n2;Lee;-20\n"},
		{text: "id;name;sales\r\n1;M\xfcller, A;1.234,5\r\n2;Lee;-20,0\r\n", note: "Windows-1252"},
		{text: "Sales\n\n" + clean, note: "above the column names (line 1)"},
		{text: "Sales 2024,,\nMade by:,Lee\n,,\n" + clean, note: "above the column names (lines 1, 2)"},
		{text: "Who,,\n" + clean, note: "above the column names (line 1)"},
		{text: "```csv\n" + clean + "```\n", note: "above the column names (line 1)"},
		{text: strings.Replace(clean, "2,Lee", "id,name,sales\n2,Lee", 1), note: "repeats of the column names (line 3)"},
		{text: "id,name,sales\n,,(EUR)\n" + body, warning: "units, not data (line 2)"},
		{text: "id,name,sales\n-,,-\n" + body, warning: "units, not data (line 2)"},
		{text: clean + "Total,,1214.5\n\n", warning: "totals of other rows (line 4)"},
		{text: clean + "3,Smith, B,5\n", warning: "not quoted (line 4)"},
		{text: clean + "Source: a survey\n", warning: "comments (line 4)"},
		{text: `{"id":1,"name":"Müller, A","sales":1234.5}` + "\r\n\n" + `{"id":2,"name":"Lee","sales":-20}`},
		{text: "\ufeff[\n" + `{"id":1,"name":"M\u00fcller, A","sales":1234.5},{"id":2,` + "\n" + `"name":"Lee","sales":-20}]`},
	} {
		rows, warnings, notes, err := dumpText(c.text, Options{})
		says := func(got, want string) bool { return strings.Contains(got, want) && (got == "") == (want == "") }
		if err != nil || rows != want || !says(warnings, c.warning) || !says(notes, c.note) {
			t.Errorf("%q:\ngot %s, %v\nwarnings %q, notes %q", c.text, rows, err, warnings, notes)
		}
	}
}

func TestLayouts(t *testing.T) {
	for text, want := range map[string]string{
		"x\n1,5\n2,25\n":                                     "x=1.5 | x=2.25",
		"name\nAl\nBo\nLee, K\n":                             "name=Al | name=Bo | name=Lee, K",
		"name\n\"Lee, K\"\nBo\n":                             "name=Lee, K | name=Bo",
		"lat;lon\n52,5;13,4\n":                               "lat=52.5 lon=13.4",
		"a;b,c,d\n1;2,3,4\n":                                 "a;b=1;2 c=3 d=4",
		",a,b\nx,y,z\nu,v,w\n":                               "column_1=x a=y b=z | column_1=u a=v b=w",
		",a\nx,y\n":                                          "column_1=x a=y",
		"a,b,\nx,y,z\n":                                      "a=x b=y column_3=z",
		"a,b\nx,y,z\nu,v\n":                                  "a=u b=v",
		"a,a,a_2\n1,2,3\n":                                   "a=1 a_3=2 a_2=3",
		"land,2019,2020\nUK,1,2\n":                           "land=UK 2019=1 2020=2",
		"a,b,c\n1,2\n":                                       "a=1 b=2 c=",
		"a,b\n\"Bud\" Lee,5\" nail\n":                        `a="Bud" Lee b=5" nail`,
		"a,b\n\"x\"\"\ny\",1\n":                              "a=x\"\ny b=1",
		"brand,pumps\nTotal,4\nEsso,2\n":                     "brand=Total pumps=4 | brand=Esso pumps=2",
		"a,b\nn/a,n/a\n1,2\n":                                "a=n/a b=n/a | a=1 b=2",
		"a,b\n":                                              "",
		"zip,n\n01234,\"1,234\"\n":                           "zip=01234 n=1,234?",
		"a,n\n0.5,\"1,234\"\n":                               "a=0.5 n=1234",
		"a,n\nx,1.234\ny,980\n":                              "a=x n=1.234? | a=y n=980",
		"a,n\nx,1.234\ny,9800\n":                             "a=x n=1.234 | a=y n=9800",
		"a,n\n1,1.234\n":                                     "a=1 n=1.234",
		"a;n\n1;1.234\n":                                     "a=1 n=1.234?",
		"a;n\n0,5;1.234\n":                                   "a=0.5 n=1234",
		"a;n\n0,5;1.234\n0,5;1.5\n":                          "a=0.5 n=1.234 | a=0.5 n=1.5",
		"a,n\n1,\"12,34,567.5\"\n":                           "a=1 n=1234567.5",
		"ip,n\n192.168.100.200,1.234\n":                      "ip=192.168.100.200 n=1.234",
		"a;b\nx;1,2\ny;p\nz;q\n":                             "a=x b=1,2 | a=y b=p | a=z b=q",
		`{"a":{"b":{"c":1}},"d":[1],"e":"}\""}`:              `a.b.c=1 d=[1] e=}"`,
		`{"a":{"0":1,"1":2},"b":{"0":"x","1":"y"}}`:          "a=1 b=x | a=2 b=y",
		`{"a":{"p":1,"q":2},"b":{"p":"x","q":"y"}}`:          "a=1 b=x | a=2 b=y",
		`{"p":{"a":1,"b":"x"},"q":{"a":2,"b":"y"}}`:          "a=1 b=x | a=2 b=y",
		"// saved\n" + `{"a":NaN,"b":"\"NaN","c":-Infinity}`: `a= b="NaN c=-Infinity`,
		`{"0":{"a":1},"1":{"a":2}}`:                          "a=1 | a=2",
		`{"a":[1,2],"b":["x",null]}`:                         "a=1 b=x | a=2 b=",
		`{"columns":["a","b"],"index":[0],"data":[[1,"x"]]}`: "a=1 b=x",
		`{"schema":{},"data":[{"a":1},{"a":2}]}`:             "a=1 | a=2",
		`[["a","b"],["1","x"],["2","y"]]`:                    "a=1 b=x | a=2 b=y",
		`{"features":[{"attributes":{"a":1}}]}`:              "a=1",
		`{"features":[1]}` + "\n" + `{"x":null}`:             "features=[1] | x=",
		`{"features":[{"properties":{"a":1},"geometry":null}],"type":"FeatureCollection"}`: "a=1 geometry=",
	} {
		if rows, _, _, err := dumpText(text, Options{}); err != nil || rows != want {
			t.Errorf("%q: got %q, %v, want %q", text, rows, err, want)
		}
	}
}

func TestOptionsOverrideGuesses(t *testing.T) {
	rows, warnings, _, err := dumpText("x:y\n0:1\n\xcc:1.234\nTotal:5\n", Options{Header: 2, KeepRows: true, Delimiter: ':', Decimal: ',', Encoding: "windows-1251"})
	if want := "0=М 1=1234 | 0=Total 1=5"; rows != want || warnings != "" || err != nil {
		t.Errorf("got %q, %q, %v", rows, warnings, err)
	}
}

func TestBadFiles(t *testing.T) {
	for text, want := range map[string]string{
		" \n":                                   "t is empty",
		"52.5,13.4\n52.6,13.5\n":                "line 1: expected column names",
		"a,b\n1,2\n\"3,4\n5,6\n":                "line 3: a quote is opened",
		"a,b\n\"1,2\n3,\"x\"\n":                 "line 2: a quote is opened",
		"\"a,b\n1,2\n":                          "line 1: a quote is opened",
		"<!DOCTYPE html><p>":                    "HTML or XML",
		"{\"a\":1}\n{\"a\":1,}":                 "line 2: the JSON is not valid",
		"{\"a\":1}\n{\"a\":":                    "line 2: the JSON is cut short",
		"[{\"a\":1},\n":                         "never closed",
		`[[1,2],[3,4]]`:                         "the first must hold the column names",
		`[["a"],[3,4]]`:                         "2 values for 1 column names",
		"{\"a\":1}\nnull":                       "line 2: expected a JSON object",
		`{"a":` + strings.Repeat("[", 1e5):      "nests deeper",
		"a,b\n" + strings.Repeat(",", 1e5):      "line 2: the row has more than the limit",
		"a,b\n\"" + strings.Repeat("x", 17<<20): "line 2: the row is longer than the limit",
	} {
		if _, _, _, err := dumpText(text, Options{}); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30q: got %v, want %q", text, err, want)
		}
	}
}

func TestDoubtfulFiles(t *testing.T) {
	for text, want := range map[string]string{
		`{"data":[{"a":1},{"a":2}]}`:    `the list "data"`,
		"a,a\n1,2\n":                    `read as "a_2" (line 1)`,
		"a,b,c\n1,2,3\n4,5":             "fewer cells than there are column names",
		"name\nLee, K\nKim, J\n":        "may be the column names (line 1)",
		"a,b\n\xcc\xee\xf1\xea\xe2,1\n": "may be garbled",
	} {
		if _, warnings, _, err := dumpText(text, Options{}); err != nil || !strings.Contains(warnings, want) {
			t.Errorf("%q: got %q, %v, want %q", text, warnings, err, want)
		}
	}
}

func TestManySkippedRowsAreSummedUp(t *testing.T) {
	_, warnings, _, _ := dumpText("a,b\n"+strings.Repeat("1,2\n1,2\n1,2,3\n", 12), Options{})
	if want := "(lines 4, 7, 10, 13, 16, 19, 22, 25, 28, 31 and 2 more)"; !strings.Contains(warnings, want) {
		t.Errorf("got %q", warnings)
	}
}

func FuzzReader(f *testing.F) {
	for _, seed := range []string{"T\n\na;b\n(x);\n1.234,5;\"x\"\"\"\nTotal;1\n", `{"type":"FeatureCollection","features":[{"id":1}],"a":{}}`, "sep=|\r,a|a\r1|2",
		"# x\ns,n\nAll,3\nA,1\nB,2\n,3\n\nNote: y,\n", `{"a":{"0":1},"b":[2]}`, `[["a"],[1]]`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		r, err := NewReader(strings.NewReader(text), "t", Options{})
		if err == nil {
			names := map[string]bool{}
			for _, name := range r.Columns() {
				if name == "" || names[name] {
					t.Errorf("the columns are %q", r.Columns())
				}
				names[name] = true
			}
			_, _, _, err = dump(r)
		}
		if err != nil && !fault.IsInput(err) {
			t.Errorf("%v is not a fault of input", err)
		}
	})
}

func BenchmarkNext(b *testing.B) {
	text := "id,lat,lon,amount,region\n"
	for i := range 100 {
		text += strings.Repeat(fmt.Sprintf("%d,52.12345,-1.54321,19.99,north\n", i), 10_000)
	}
	b.SetBytes(int64(len(text)))
	b.ReportAllocs()
	for b.Loop() {
		r, err := NewReader(strings.NewReader(text), "t", Options{})
		for err == nil && r.Next() {
			err = r.Err()
		}
	}
}

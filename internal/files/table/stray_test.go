package table

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/internal/text/field"
)

// sumOf reads a table, and returns its rows, the sum of its column n, and the codes of its warnings.
func sumOf(t *testing.T, text string, options Options) string {
	t.Helper()
	r, err := NewReader(strings.NewReader(text), "t", options)
	if err != nil {
		return err.Error()
	}
	column := field.Index(r.Columns(), "n")
	if column < 0 {
		return fmt.Sprint("the columns are ", r.Columns())
	}
	rows, sum := 0, 0.0
	for ; r.Next(); rows++ {
		x, _ := field.Number(r.Value(column))
		sum += x
	}
	got := fmt.Sprint(rows, " ", field.Text(math.Round(100*sum)/100))
	for _, w := range r.Warnings() {
		if !strings.Contains(got, w.Code) {
			got += " " + w.Code
		}
	}
	return got
}

func TestRowsThatAreNotData(t *testing.T) {
	const two, skipped, doubted = "shop,n\nA,11\nB,22\n", " skipped-rows", " doubtful-rows"
	for _, c := range [][2]string{
		{two + "Total,33\n", "2 33" + skipped},
		{"Details,Values,\nshop,m,n\nA,5,11\nB,7,22\n", "2 33"},
		{"Details,,Values\nshop,n,m\nA,11,5\nB,22,7\n", "2 33"},
		{"shop,n,\nA,n/a,unknown\nB,22,7\nC,11,9\n", "3 33"},
		{two + ",33\n", "2 33" + skipped},
		{two + "All shops,33\n", "2 33" + skipped},
		{two + "Итого,33\nAverage,16.5\nMax,22\n", "2 33" + skipped},
		{two + "Mean,16.5\n", "2 33" + skipped},
		{two + "Total,33\n,\nfigures are provisional,\n", "2 33" + skipped},
		{two + "Source: Finance, 2024\n", "2 33" + skipped},
		{two + "\nprepared by Lee,\n* estimated,\n", "2 33" + skipped},
		{two + "(2 rows)\n", "2 33" + skipped},
		{"shop,n\nA,11\n# closed, for now\nB,22\n", "2 33" + skipped},
		{"shop,n\nTotal,33\nA,11\nB,22\n", "2 33" + skipped},
		{"shop,n\n,33\nA,11\nB,22\n", "2 33" + skipped},
		{"shop,n,share,mean\nA,11,33%,4\nB,22,67%,6\nTotal,33,100%,5\n", "2 33" + skipped},
		{"shop;n\nA;1.000,5\nB;2.000,4\nC;1,3\nSumme;3.002,3\n", "3 3002.2" + skipped},
		{"shop,n\nA,1234.5\nB,980.25\nAcme Ltd,2214.75\n", "2 2214.75" + skipped},
		{"shop,n\nWorld,1234\nA,1000\nB,200\nC,34\n", "3 1234" + skipped},
		{"area,shop,n\nN,A,1\nN,B,2\nN total,,3\nS,C,4\nS total,,4\nGrand total,,7\n", "3 7" + skipped},
		{"shop,n\nTotal N,3\nA,1\nB,2\nTotal S,9\nC,4\nD,5\n", "4 12" + skipped},
		{"shop,n\nUK,45\nNorth,33\nA,11\nB,22\nSouth,12\nC,5\nD,7\n", "4 45" + skipped},
		{two + "North,33\nC,5\nD,7\nSouth,12\n", "4 45" + skipped},
		{"shop,city,n\nA,x,11\nB,y,*\nTotal,,33\n", "2 11" + skipped},
		{"shop,n\n,kg\nA,11\nB,22\n", "2 33" + skipped},
		{"code,n\nArea code,People\nE01,11\nE02,22\n", "2 33"},
		{"shop,n,n2\n,2020,2021\nA,11,5\nB,22,7\n", "2 33"},
		{"day,n\nStart date,Age\n{start},{age}\n2021-01-01,11\n2021-01-02,22\n2021-01-03,0\n", "3 33"},
		{two + "SHOP,N\nC,5\n", "3 38"},
		{two + "---,----\nTotal,33\n\n1. Without VAT, where due\n", "2 33" + skipped},
		{two + "Overall,16.5\n", "2 33" + skipped},
		{"shop,n\nA,x\nB,y\nTotal,2\n", "2 0" + skipped},
		{"# saved today, by Lee\n# twice\n" + two, "2 33"},
		{"#shop,n\nA,11\nB,22\n", "2 33"},
		{strings.Repeat("A line of the title\n", 60) + two, "2 33"},
		{strings.Repeat("Title,\n", 300) + two, "2 33"},
		{strings.Repeat("Key:,value\n", 60) + "shop,city,n\nA,x,11\nB,y,22\n", "2 33"},

		// These may be data.
		{two + "C,33\n", "3 66" + doubted},
		{"brand,city,n\nEsso,x,2\nTotal,,4\nBP,y,3\n", "3 9" + doubted},
		{two + "\nother,table\nx,5\n", "4 38" + doubted},
		{two + "Total,5\n", "3 38" + doubted},
		{"shop,n\nA,33\nB,11\nC,22\n", "3 66" + doubted},
		{"shop,n\nA,lots\nB,11\nC,20\n", "3 31" + doubted},
		{"shop,city,n\nNorth,,\nA,x,11\nB,y,22\n", "3 33" + doubted},

		// These are.
		{"shop,n\nA,1\nB,2\nC,3\n", "3 6"},
		{two + "C,33\nD,1\n", "4 67"},
		{two + "Celle,\n", "3 33"},
		{"land,n,1960,1961\nA,11,1990,2001\nB,22,1850,1900\n", "2 33"},
		{two + "1. FC Köln,\n", "3 33"},
		{"shop,n\nShop A,11\nShop B,22\n", "2 33"},
		{two + "Max,22\n", "3 55"},
		{"shop,n\nEsso,4\nTotal,4\nBP,3\n", "3 11"},
		{"shop,n\nA,unknown\nB,11\nC,20\n", "3 31"},
		{"area,shop,n\nN,A,11\n,B,22\n,C,33\n,D,1\n", "4 67"},
		{"colour,n\n#ff0000,11\n#00ff00,22\n", "2 33"},
	} {
		if got := sumOf(t, c[0], Options{}); got != c[1] {
			t.Errorf("%.200q: got %s, want %s", c[0], got, c[1])
		}
	}
}

func TestTheUserHasTheLastWord(t *testing.T) {
	const text = "shop,n\nA,11\nB,22\nTotal,33\nSource: Lee,\n"
	for want, options := range map[string]Options{
		"4 66":               {KeepRows: true},
		"2 44":               {KeepRows: true, SkipLines: []LineRange{{3, 3}, {5, 9}}},
		"4 66 doubtful-rows": {Header: 1},
	} {
		if got := sumOf(t, text, options); got != want {
			t.Errorf("%+v: got %s, want %s", options, got, want)
		}
	}
}

// The tables are longer than the head, so nothing can be looked up ahead.
func TestTotalsInALongFile(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var plain, grouped strings.Builder
	cents, group := 0, 0
	for i := 1; i <= 30_000; i++ {
		n := random.IntN(100_000)
		cents, group = cents+n, group+n
		row := fmt.Sprintf("shop %d,%.2f\n", i, float64(n)/100)
		plain.WriteString(row)
		grouped.WriteString(row)
		if i%100 == 0 {
			fmt.Fprintf(&grouped, "area %d,%.2f\n", i, float64(group)/100)
			group = 0
		}
	}
	total := field.Text(float64(cents) / 100)
	wide := "shop,n,stars\n" + strings.ReplaceAll(plain.String(), "\n", ",4\n") + "," + total + ",\n"
	if got := sumOf(t, wide, Options{Measured: []string{"n"}}); got != "30000 "+total+" skipped-rows" {
		t.Errorf("a total in a measured column: got %s", got)
	}
	if got := sumOf(t, wide, Options{}); !strings.HasSuffix(got, "doubtful-rows") {
		t.Errorf("a total in a column that is not added up: got %s", got)
	}
	for i, c := range [][2]string{
		{plain.String() + "Acme," + total + "\n", "30000 " + total + " skipped-rows"},
		{"Total," + total + "\n" + plain.String(), "30000 " + total + " skipped-rows"},
		{grouped.String() + "Acme," + total + "\n", "30000 " + total + " skipped-rows"},
		{"Acme," + total + "\n" + plain.String(), "30001 " + field.Text(float64(2*cents)/100) + " doubtful-rows"},
	} {
		if got := sumOf(t, "shop,n\n"+c[0], Options{}); got != c[1] {
			t.Errorf("table %d: got %s, want %s", i, got, c[1])
		}
	}
}

func TestRandomDataIsSeldomTakenForTotals(t *testing.T) {
	const tables, mostDropped, mostDoubted = 5000, 2, 75
	random := rand.New(rand.NewPCG(3, 4))
	dropped, doubted := 0, 0
	for range tables {
		rows, scale, low := 3+random.IntN(30), []int{3, 10, 100, 10_000}[random.IntN(4)], random.IntN(2)
		text := "shop,n\n"
		for i := range rows {
			text += fmt.Sprintf("s%d,%d\n", i, random.IntN(scale)-low*scale/2)
		}
		switch got := sumOf(t, text, Options{}); {
		case strings.Contains(got, "skipped"):
			dropped++
		case strings.Contains(got, "doubtful"):
			doubted++
		}
	}
	t.Logf("of %d tables, %d lost a row and %d were doubted", tables, dropped, doubted)
	if dropped > mostDropped || doubted > mostDoubted {
		t.Fail()
	}
}

func TestAFileWithNoHeaderIsRefused(t *testing.T) {
	for _, text := range []string{"Ann,Oslo,12\nBo,Rome,7\n", "Ann,Oslo,1999\nBo,Rome,2004\n", "Ann,Oslo,2021-01-31\nBo,Rome,2021-02-01\n"} {
		if got := sumOf(t, text, Options{}); !strings.Contains(got, "line 1: expected column names") {
			t.Errorf("%q: got %s", text, got)
		}
	}
}

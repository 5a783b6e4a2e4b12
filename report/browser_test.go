package report

import (
	"context"
	"fmt"
	"math"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	cdppage "github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/oracle"
)

// A tab is a browser's page, and a record of all that a report must never do there.
type tab struct {
	*testing.T
	ctx context.Context

	mu     sync.Mutex
	faults []string
}

func newTab(t *testing.T) *tab {
	t.Helper()
	path, err := exec.LookPath("chromium")
	if err != nil && os.Getenv("NEARCOUNT_REQUIRE_ENGINES") != "" {
		t.Fatal("chromium is not on PATH, and NEARCOUNT_REQUIRE_ENGINES is set")
	} else if err != nil {
		t.Skip("chromium is not on PATH")
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.DisableGPU,
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.WSURLReadTimeout(2*time.Minute))
	for _, flag := range []string{"disable-quic", "disable-background-networking", "disable-component-update", "disable-sync"} {
		options = append(options, chromedp.Flag(flag, true))
	}
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)

	b := &tab{T: t, ctx: ctx}
	if err := chromedp.Listen(ctx, b.watch); err != nil {
		t.Fatal(err)
	}
	return b
}

func (b *tab) watch(event any) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch e := event.(type) {
	case *network.EventRequestWillBeSent:
		if !strings.HasSuffix(e.Request.URL, "/report.html") && !strings.HasPrefix(e.Request.URL, "data:") {
			b.faults = append(b.faults, "request: "+e.Request.URL)
		}
	case *log.EventEntryAdded:
		if e.Entry.Level == "error" || e.Entry.Level == "warning" {
			b.faults = append(b.faults, "log: "+e.Entry.Text)
		}
	case *runtime.EventConsoleAPICalled:
		b.faults = append(b.faults, "console: "+string(e.Type))
	case *runtime.EventExceptionThrown:
		b.faults = append(b.faults, "exception: "+e.ExceptionDetails.Exception.Description)
	case *cdppage.EventJavascriptDialogOpening:
		b.faults = append(b.faults, "dialog: "+e.Message)
	}
}

// takeFaults returns the faults since it was last called.
func (b *tab) takeFaults() string {
	eval[bool](b, "true") // events come before the reply
	b.mu.Lock()
	defer b.mu.Unlock()
	faults := strings.Join(b.faults, "\n")
	b.faults = nil
	return faults
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.Fatal(err)
	}
}

func eval[T any](b *tab, expression string) T {
	b.Helper()
	v, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](expression))
	if err != nil {
		b.Fatal(expression, err)
	}
	return v
}

func (b *tab) await(condition string) {
	b.Helper()
	for deadline := time.Now().Add(time.Minute); !eval[bool](b, condition); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.Fatalf("still not %s\n%s", condition, b.takeFaults())
		}
	}
}

func (b *tab) load(html string) {
	b.Helper()
	path := filepath.Join(b.TempDir(), "report.html")
	if err := os.WriteFile(path, []byte(html), 0o600); err != nil {
		b.Fatal(err)
	}
	b.do(chromedp.Navigate((&url.URL{Scheme: "file", Path: filepath.ToSlash(path)}).String()))
}

func (b *tab) open(in Input) {
	b.Helper()
	b.load(render(b.T, in))
	b.await(`"view" in byId("map").dataset`)
}

// centre scrolls to the map and returns its middle pixel.
func (b *tab) centre() (x, y float64) {
	xy := eval[[]float64](b, `{
		byId("map").scrollIntoView({block: "center"});
		const r = byId("map").getBoundingClientRect();
		[r.x + r.width / 2, r.y + r.height / 2];
	}`)
	return xy[0], xy[1]
}

const (
	viewX     = `+byId("map").dataset.view.split(",")[0]`
	viewScale = `+byId("map").dataset.view.split(",")[2]`
	picture   = `document.querySelector("canvas").toDataURL()`
)

func TestInBrowser(t *testing.T) {
	b := newTab(t)
	run := func(name string, test func(*tab)) {
		t.Run(name, func(t *testing.T) {
			b.T = t
			test(b)
			if faults := b.takeFaults(); faults != "" {
				t.Error(faults)
			}
		})
	}
	run("faults are noticed", testFaultsAreNoticed)
	run("markup stays text", testMarkupStaysText)
	run("controls", testControls)
	run("layers on a phone", testLayersOnAPhone)
	run("themes on a phone", testThemesOnAPhone)
}

func testFaultsAreNoticed(b *tab) {
	b.load(`<img src="missing.png"><script>console.error(1); null.x</script>`)
	faults := b.takeFaults()
	for _, want := range []string{"request:", "console:", "exception:"} {
		if !strings.Contains(faults, want) {
			b.Errorf("no %s in %q", want, faults)
		}
	}
	b.await(`document.images[0].complete`)
	b.load("")
	b.takeFaults()
}

func testMarkupStaysText(b *tab) {
	b.open(withMarkup())
	b.do(chromedp.MouseClickXY(b.centre()))
	b.await(`!byId("details").hidden`)
	if text := eval[string](b, `byId("details").innerText`); !strings.Contains(text, "name\n"+markup) {
		b.Errorf("the record's details are %q", text)
	}
	if n := eval[int](b, `document.querySelectorAll("script, img").length`); n != 1 {
		b.Errorf("there are %d scripts and images, want only the page's script", n)
	}
	b.do(chromedp.KeyEvent(kb.Escape))
	b.await(`byId("details").hidden`)
}

func testControls(b *tab) {
	b.open(withMarkup())
	scale := eval[float64](b, viewScale)
	awaitZoom := func(factor float64) {
		b.Helper()
		b.await(fmt.Sprintf("Math.abs(%s / %v - 1) < 0.02", viewScale, scale*factor))
	}
	km := eval[float64](b, `parseFloat(byId("scale").textContent) / parseFloat(byId("scale").style.width)`)
	if math.Abs(km*scale/111.195-1) > 0.01 {
		b.Errorf("the scale bar makes a degree of the equator %v km", km*scale)
	}

	b.do(chromedp.Click("#zoom-in"))
	awaitZoom(2)
	b.do(chromedp.Click("#zoom-fit"))
	awaitZoom(1)

	x, y := b.centre()
	b.do(chromedp.DragAndDropXY(x, y, x+100, y))
	b.await(fmt.Sprintf("Math.abs((10 - %s) * %v - 100) < 2", viewX, scale))
	b.do(chromedp.KeyEvent(kb.ArrowRight))
	b.await(fmt.Sprintf("Math.abs((10 - %s) * %v - 20) < 2", viewX, scale))
	b.do(chromedp.KeyEvent("-"))
	awaitZoom(0.5)

	b.do(chromedp.MouseEvent("mouseWheel", x, y, func(p *input.DispatchMouseEventParams) { p.DeltaX, p.DeltaY = 1, -250 }))
	awaitZoom(1)

	touch := func(kind input.DispatchTouchEventType, offsets ...float64) {
		points := []*input.TouchPoint{}
		for i, offset := range offsets {
			points = append(points, &input.TouchPoint{X: x + offset, Y: y, ID: new(float64(i))})
		}
		must(chromedp.Call(b.ctx, input.DispatchTouchEvent, input.DispatchTouchEventParams{Type: kind, TouchPoints: points}))
	}
	touch("touchStart", -30, 30)
	touch("touchMove", -90, 90)
	touch("touchEnd")
	awaitZoom(3)
}

// Each layer that the result has must change the picture, in each of the map's projections.
func testLayersOnAPhone(b *tab) {
	b.do(chromedp.EmulateViewport(360, 740))
	for _, c := range []struct {
		search oracle.Search
		region string
		method estimator.Method
		layers string
	}{
		{oracle.NearestSearch, "Fiji", estimator.Adaptive, "records discs tiles uncovered outline"},
		{oracle.BoxSearch, "Fiji", estimator.Adaptive, "records boxes tiles uncovered outline"},
		{oracle.NearestSearch, "world", estimator.Voronoi, "records discs cells towns"},
		{oracle.NearestSearch, "Antarctica", estimator.Voronoi, "records discs cells outline"},
	} {
		b.open(studyThrough(b.T, c.search, c.region, c.method))
		if width := eval[int](b, "document.documentElement.scrollWidth"); width > 360 {
			b.Errorf("%s: the page is %d pixels wide", c.region, width)
		}
		for layer := range strings.FieldsSeq(c.layers) {
			changed := eval[bool](b, fmt.Sprintf(`{
				const box = document.querySelector("[name=%s]"), before = %s;
				box.click();
				!box.parentElement.hidden && before !== %[2]s;
			}`, layer, picture))
			if !changed {
				b.Errorf("%s: the layer %s is missing", c.region, layer)
			}
		}
	}
}

func testThemesOnAPhone(b *tab) {
	b.do(chromedp.EmulateViewport(360, 740))
	b.open(changeInZones())
	if width := eval[int](b, "document.documentElement.scrollWidth"); width > 360 {
		b.Errorf("the page is %d pixels wide", width)
	}
	tap := func(want string) {
		b.Helper()
		b.do(chromedp.MouseClickXY(b.centre()))
		b.await(fmt.Sprintf(`byId("details").innerText.includes(%q)`, want))
		b.do(chromedp.KeyEvent(kb.Escape))
		b.await(`byId("details").hidden`)
	}
	tap("Net change\n30 (29 to 31)")

	var themes []string
	var last string
	for i := range eval[int](b, `document.querySelector("select").length`) {
		themes = append(themes, eval[string](b, fmt.Sprintf(`{
			const menu = document.querySelector("select");
			menu.selectedIndex = %d;
			menu.dispatchEvent(new Event("change"));
			menu.value;
		}`, i)))
		painted := eval[string](b, picture)
		if painted == last {
			b.Errorf("%s did not change the picture", themes[i])
		}
		last = painted
	}
	const want = "Net change by zone, Records by zone, Opened by zone, Closed by zone, Opened and closed, Records per 10,000 km², Where the calls went"
	if got := strings.Join(themes, ", "); got != want {
		b.Errorf("the themes are %s", got)
	}
	tap("shown as\nClosed")
}

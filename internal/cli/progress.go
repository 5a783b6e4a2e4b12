package cli

import (
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/nearcount/nearcount/oracle"
)

// showProgress draws a bar of calls if w is a terminal. A budget of 0 is no limit.
// Call erase before printing anything else.
func showProgress(w io.Writer, label string, budget int) (update func(oracle.Usage), erase func()) {
	if file, ok := w.(*os.File); !ok || !term.IsTerminal(int(file.Fd())) || os.Getenv("TERM") == "dumb" {
		return func(oracle.Usage) {}, func() {}
	}
	if budget <= 0 {
		budget = -1
	}
	bar := progressbar.NewOptions(budget,
		progressbar.OptionSetWriter(w),
		progressbar.OptionSetDescription(label),
		progressbar.OptionSetWidth(20),
		progressbar.OptionShowCount(),
		progressbar.OptionShowIts(),
		progressbar.OptionSetItsString("calls"),
		progressbar.OptionSetRenderBlankState(true),
		progressbar.OptionSetSpinnerChangeInterval(0),
		progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionClearOnFinish(),
	)
	return func(usage oracle.Usage) { _ = bar.Set(usage.Calls) }, func() { _ = bar.Clear() }
}

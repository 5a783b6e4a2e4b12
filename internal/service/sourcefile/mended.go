package sourcefile

import (
	"slices"

	"github.com/nearcount/nearcount/internal/service/reply"
)

// mostAddedRules bounds the rules that Forerunners takes to have been added at once.
const mostAddedRules = 8

// RequestIdentity is Identity without the settings that decide only how replies are read.
// A setting that it does not know counts as part of the request, which is the safe side.
func (d *Definition) RequestIdentity() string {
	bare := *d
	bare.Tolerance, bare.FullAt, bare.DropBeyondRadius = 0, 0, false
	bare.Layout = reply.Layout{HTML: d.Layout.HTML, Next: d.Layout.Next}
	if !d.Uses("radius") {
		bare.Radius = 0
	}
	if !d.Uses("k") && d.Paging.By == "" {
		bare.K = 0
	}
	return bare.Identity()
}

// Forerunners returns the definitions from which the usual advice would have led to this
// one: it without a run of its rules, its tolerance or a radius that is not sent.
// A cache of format 1 knows a source only by its identity, so it has to be guessed.
func (d *Definition) Forerunners() []Definition {
	all := []Definition{*d}
	rules := d.Layout.Rules
	for from := range rules {
		for to := from + 1; to <= min(from+mostAddedRules, len(rules)); to++ {
			fewer := *d
			fewer.Layout.Rules = slices.Concat(rules[:from], rules[to:])
			all = append(all, fewer)
		}
	}
	alsoWithout := func(isStated bool, unset func(*Definition)) {
		if !isStated {
			return
		}
		for _, earlier := range all {
			unset(&earlier)
			all = append(all, earlier)
		}
	}
	alsoWithout(d.Tolerance > 0, func(e *Definition) { e.Tolerance = 0 })
	alsoWithout(d.DropBeyondRadius, func(e *Definition) { e.DropBeyondRadius = false })
	alsoWithout(d.Radius > 0 && !d.Uses("radius"), func(e *Definition) { e.Radius = 0 })
	return all[1:]
}

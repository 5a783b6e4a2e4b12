package remote

import (
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/service/reply"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

// intoList matches a path that may lead into a list, and so into a record.
var intoList = regexp.MustCompile(`[#@*?]|(^|[.|])\d+([.|]|$)`)

type hashedRule struct {
	Hash  string        `json:"hash"`
	Means reply.Meaning `json:"means"`
}

func hashRule(rule reply.Rule) hashedRule { return hashedRule{hash(rule), rule.Means} }

func hashRules(rules []reply.Rule) (hashed []hashedRule) {
	for _, rule := range rules {
		if rule.ShapesAnswers() {
			hashed = append(hashed, hashRule(rule))
		}
	}
	return hashed
}

// rulesMayAffect reports whether the present rules might read differently a
// reply that was not kept whole, and from which earlier rules gave an answer.
func (s *Service) rulesMayAffect(was []hashedRule, answer oracle.Answer, t *tape) bool {
	now := hashRules(s.spec.Layout.Rules)
	if slices.Equal(was, now) {
		return false
	}
	if slices.ContainsFunc(answer.Doubts, func(d oracle.Doubt) bool { return d.Code == warning.PartialReply }) {
		return true
	}
	framed := len(t.Pages) > 0 && !slices.ContainsFunc(t.Pages, func(p keptPage) bool { return p.Lost })
	if framed && !s.acceptsFrames(t) {
		return true
	}
	// A rule for empty replies never applies to a page with records, and keeps an empty one empty.
	// But with one gone, or behind another rule, an empty page may have become a failure.
	mayHaveEmptyPage := len(answer.Records) == 0 || answer.Calls > 1
	mayBeMarkedFull := slices.ContainsFunc(was, func(r hashedRule) bool { return r.Means == reply.Full })
	if !framed && (mayHaveEmptyPage || mayBeMarkedFull) && !keepsOrder(was, now) {
		return true
	}
	return slices.ContainsFunc(s.spec.Layout.Rules, func(rule reply.Rule) bool {
		isNew := rule.ShapesAnswers() && !slices.Contains(was, hashRule(rule))
		return isNew && rule.Means != reply.Empty && s.mayMatch(rule, answer, framed)
	})
}

// keepsOrder reports whether every earlier rule is still there, in the same order.
func keepsOrder(was, now []hashedRule) bool {
	return slices.Equal(was, slices.DeleteFunc(slices.Clone(now), func(r hashedRule) bool { return !slices.Contains(was, r) }))
}

// acceptsFrames reports whether the present rules read each frame as it was read before.
func (s *Service) acceptsFrames(t *tape) bool {
	// Blanked records have no ids or places, and must not be blamed for that.
	layout := s.spec.Layout
	layout.ID, layout.Fields, layout.Lat, layout.Point = nil, nil, reply.Field{}, reply.Field{}
	reader := reply.NewReader(&layout, s.secrets)
	for number, kept := range t.Pages {
		page, err := reader.Read(kept.response(&url.URL{}), kept.Size, number > 0)
		if err != nil || page.Partial != "" || page.More != kept.More || len(page.Entries) != kept.Blanked {
			return false
		}
	}
	return true
}

// mayMatch reports whether a new rule may match a reply whose frame, if it was kept, does not.
func (s *Service) mayMatch(rule reply.Rule, answer oracle.Answer, framed bool) bool {
	switch {
	case len(answer.Doubts) > 0:
		return true // The entry that could not be read may be the failure's message.
	case rule.Contains != "" && mentions(answer.Records, rule.Contains):
		return true
	case framed && !intoList.MatchString(rule.Path) && !intoList.MatchString(rule.Missing):
		return false
	}
	// Only the records are left to go by. A refusal does not list k of them, though a reply cut short by a time-out may.
	isRefusal := slices.Contains([]reply.Meaning{reply.Failure, reply.Throttled, reply.Quota, reply.Expired}, rule.Means)
	return !isRefusal || len(answer.Records) < s.spec.K
}

func mentions(records []oracle.Record, text string) bool {
	for _, record := range records {
		if strings.Contains(record.ID, text) {
			return true
		}
		for _, value := range record.Fields {
			if strings.Contains(field.Text(value), text) {
				return true
			}
		}
	}
	return false
}

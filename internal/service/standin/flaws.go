package standin

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/region"
)

// Flaws are the ways in which a service can answer wrongly with no error. The zero value has none.
// Shares run from 0 to 1, and lengths are metres.
type Flaws struct {
	// Seed fixes which records and queries are affected.
	Seed uint64

	// Block, if set, is how the service answers after BlockAfter requests. It recovers after BlockFor more, unless that is 0.
	Block                Block
	BlockAfter, BlockFor int
	// Empty is the share of queries that get an empty reply, and Short the share whose reply ends early.
	Empty, Short float64
	// Skip is the share of queries whose reply lacks its third record.
	Skip float64
	// Ads is the share of queries whose reply is led by a record from farther off.
	Ads float64
	// Unplaced rows, whose coordinates are NaN, lead every reply.
	Unplaced int

	// Swapped is the share of records shown with latitude and longitude swapped, and Misplaced the share shown far away.
	Swapped, Misplaced float64
	// Blur is how far off each record is shown. Jitter is the same, but differs from query to query.
	Blur, Jitter float64
	// Replicas, if 2 or more, answer in turn, each with ids of its own.
	Replicas int
	// Churn, if not 0, is the number of requests after which one record is replaced by a new one.
	Churn int

	// Decimals, if not 0, is the number to which a query's point is rounded.
	Decimals int
	// Buckets, if not 0, is the width of the rings by which records are ranked. Popularity decides within a ring.
	Buckets float64
	// Popular ranks the records within the radius by popularity alone. Uncapped sends them all, whatever k is.
	Popular, Uncapped bool
	// Square filters by the square round the radius, and not by its circle.
	Square bool
	// Area, if set, is where queries must lie to get any record.
	Area *region.Region
	// States, if not 0, is the side in degrees of the squares of a map. A reply keeps to that of its nearest record.
	States float64
	// NoWrap leaves out the records across the antimeridian from the query.
	NoWrap bool
	// MaxK, MaxRadius and MaxSpan, if not 0, are the real limits. A larger query is cut without notice, about its centre.
	MaxK               int
	MaxRadius, MaxSpan float64
}

// A Block is what a service sends in place of its answers once it has tired of a client.
type Block string

// The blocks.
const (
	// EmptyBlock sends no records, and ShortBlock only the first.
	EmptyBlock Block = "empty"
	ShortBlock Block = "short"
	// FrozenBlock repeats the last true reply, and CannedBlock sends the first records of the database.
	FrozenBlock Block = "frozen"
	CannedBlock Block = "canned"
	// JunkBlock makes up records that fit the query.
	JunkBlock Block = "junk"
)

// AllBlocks lists every Block.
var AllBlocks = []Block{EmptyBlock, ShortBlock, FrozenBlock, CannedBlock, JunkBlock}

// A setting is one flaw as text, such as "blur=150m".
type setting struct {
	example string
	set     func(value string) error
}

func (s setting) name() string {
	name, _, _ := strings.Cut(s.example, "=")
	return name
}

func (f *Flaws) settings() []setting {
	return []setting{
		{"block=empty", f.setBlock},
		{"block-after=40", whole(&f.BlockAfter)},
		{"block-for=100", whole(&f.BlockFor)},
		{"empty=5%", share(&f.Empty)},
		{"short=5%", share(&f.Short)},
		{"skip=10%", share(&f.Skip)},
		{"ads=10%", share(&f.Ads)},
		{"unplaced=25", whole(&f.Unplaced)},
		{"swapped=2%", share(&f.Swapped)},
		{"misplaced=2%", share(&f.Misplaced)},
		{"blur=150m", into(&f.Blur, sphere.ParseLength)},
		{"jitter=150m", into(&f.Jitter, sphere.ParseLength)},
		{"replicas=2", whole(&f.Replicas)},
		{"churn=10", whole(&f.Churn)},
		{"decimals=2", whole(&f.Decimals)},
		{"buckets=3.2km", into(&f.Buckets, sphere.ParseLength)},
		{"popular", on(&f.Popular)},
		{"uncapped", on(&f.Uncapped)},
		{"square", on(&f.Square)},
		{"area=Belgium", into(&f.Area, region.Parse)},
		{"states=1", degrees(&f.States)},
		{"no-wrap", on(&f.NoWrap)},
		{"max-k=10", whole(&f.MaxK)},
		{"max-radius=25km", into(&f.MaxRadius, sphere.ParseLength)},
		{"max-span=0.5", degrees(&f.MaxSpan)},
	}
}

// FlawExamples returns one setting of each kind that Flaws.Set takes.
func FlawExamples() (examples []string) {
	for _, s := range new(Flaws).settings() {
		examples = append(examples, s.example)
	}
	return examples
}

// Set reads one flaw, written as in FlawExamples.
func (f *Flaws) Set(text string) error {
	name, value, _ := strings.Cut(text, "=")
	var names []string
	for _, s := range f.settings() {
		if s.name() != name {
			names = append(names, s.name())
			continue
		}
		if err := s.set(value); err != nil {
			return fmt.Errorf("the flaw %s: %w, as in %s", field.Quote(text), err, s.example)
		}
		if strings.HasPrefix(name, "block-") && f.Block == "" {
			f.Block = EmptyBlock
		}
		return nil
	}
	return fmt.Errorf("there is no flaw %s: use %s", field.Quote(name), strings.Join(names, ", "))
}

func (f *Flaws) setBlock(value string) error {
	if !slices.Contains(AllBlocks, Block(value)) {
		return errors.New("write empty, short, frozen, canned or junk")
	}
	f.Block = Block(value)
	return nil
}

func into[T any](target *T, parse func(string) (T, error)) func(string) error {
	return func(value string) (err error) {
		*target, err = parse(value)
		return err
	}
}

func whole(target *int) func(string) error {
	// A reply holds that many unplaced rows, so the number must be bounded.
	const most = 1_000_000
	return into(target, func(value string) (int, error) {
		n, err := strconv.Atoi(value)
		if err != nil || n < 0 || n > most {
			return 0, errors.New("write a whole number up to a million")
		}
		return n, nil
	})
}

func share(target *float64) func(string) error {
	return into(target, func(value string) (float64, error) {
		digits, marked := strings.CutSuffix(value, "%")
		percent, err := strconv.ParseFloat(digits, 64)
		if err != nil || !marked || !(percent >= 0 && percent <= 100) {
			return 0, errors.New("write a percentage")
		}
		return percent / 100, nil
	})
}

func degrees(target *float64) func(string) error {
	return into(target, func(value string) (float64, error) {
		x, err := strconv.ParseFloat(value, 64)
		if err != nil || !(x > 0 && x <= 360) {
			return 0, errors.New("write a number of degrees")
		}
		return x, nil
	})
}

func on(target *bool) func(string) error {
	return into(target, func(value string) (bool, error) {
		if value != "" {
			return false, errors.New("give it no value")
		}
		return true, nil
	})
}

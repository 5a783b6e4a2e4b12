package tablesample

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/table"
	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/internal/stats"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/sampling"
)

// seedStream is the second word of the generator's state. Changing it changes every sample.
const seedStream = 0x7461626c65

// A Result is the estimates from a table, and the sample behind them.
type Result struct {
	// Method is the design, or "census" if every row was measured.
	Method string `json:"method"`
	Seed   uint64 `json:"seed"`
	// Calls and CacheHits are always 0. Scripts expect them of every command.
	Calls       int     `json:"calls"`
	CacheHits   int     `json:"cache_hits"`
	RowsRead    int     `json:"rows_read"`
	RowsSampled int     `json:"rows_sampled"`
	Confidence  float64 `json:"confidence"`
	sampling.Result
	// Blanks counts, by column, the sampled rows that were skipped for having no value.
	Blanks map[string]int `json:"blanks,omitempty"`

	// Saved is true if the table was itself a sample.
	Saved bool `json:"-"`
	// Notes say what was passed over or assumed with no likely effect on the result.
	Notes []string `json:"-"`

	sample  *sampling.Sample[*record]
	columns []string
	dialect table.Dialect
	// untyped reports whether a column's text may stand for numbers.
	untyped func(column int) bool
}

// A run is one Request on one table.
type run struct {
	Request
	source   *source
	measures *measure.Set
	query    sampling.Query[*record]
	result   Result
	// doubts are warnings about how the table was read.
	doubts []sampling.Warning
}

// Estimate measures a new sample if the request sizes one. Otherwise it measures the
// table: with its weights if it is a saved sample, and exactly if it is not.
func Estimate(ctx context.Context, in Input, request Request) (*Result, error) {
	return execute(ctx, in, request, func(r *run) error {
		if !r.draws() {
			return r.measureAll()
		}
		if err := r.draw(r.source.rows); err != nil {
			return err
		}
		return r.estimate()
	})
}

// Sample draws from the rows that meet Where. Result.WriteSample writes what it drew.
func Sample(ctx context.Context, in Input, request Request) (*Result, error) {
	if !request.draws() {
		return nil, cmp.Or(request.check(), fault.Inputf("say how much to draw, with -n, --fraction or --precision"))
	}
	where := request.Where
	if _, err := measure.Compile(measure.Spec{Where: where}); err != nil {
		return nil, err
	}
	request.Where = ""
	return execute(ctx, in, request, func(r *run) error {
		filter, err := measure.Compile(measure.Spec{Where: where, Dates: r.Dates})
		if err != nil {
			return err
		}
		rows := iter.Seq[*record](r.source.rows)
		if where != "" {
			rows = r.matching(filter)
		}
		if err := cmp.Or(r.draw(rows), filter.Check()); err != nil {
			return err
		}
		err = r.estimate()
		if len(r.query.Measures) == 1 { // Doubts about an interval that nobody asked for would only be noise.
			r.result.Warnings = append([]sampling.Warning{}, r.result.sample.Warnings...)
		}
		r.result.Warnings = append(r.result.Warnings, filter.Warnings()...)
		if where != "" && filter.Blanks() != nil {
			r.notef("rows for which --where rests on a blank were left out")
		}
		return err
	})
}

func execute(ctx context.Context, in Input, request Request, work func(*run) error) (*Result, error) {
	if err := request.check(); err != nil {
		return nil, err
	}
	request.Confidence = cmp.Or(request.Confidence, stats.DefaultConfidence)
	if _, err := measure.Compile(request.Spec); err != nil {
		return nil, err
	}
	in.Measured = nil
	for _, use := range request.Numbers() {
		in.Measured = append(in.Measured, use.Field)
	}
	source, err := openSource(ctx, in, !request.draws() || request.plan().OnePass())
	if err != nil {
		return nil, err
	}
	defer source.close()
	result, err := attempt(source, request, work)
	if !errors.As(err, new(*measure.OrderError)) || !source.repeatable {
		return result, err
	}
	// The rows that were measured left the order of their dates in doubt, but the whole table may show it.
	source.err = nil
	if request.Dates = measure.OrderAfter(err, source.labels); request.Dates == "" {
		return nil, cmp.Or(source.err, err)
	}
	return attempt(source, request, work)
}

func attempt(source *source, request Request, work func(*run) error) (_ *Result, err error) {
	r := &run{Request: request, source: source}
	if r.measures, err = measure.Compile(r.Spec); err != nil {
		return nil, err
	}
	if r.source.spool != nil {
		r.notef("the %s design reads the table more than once, so %s was copied to a temporary file", r.design(), source.name())
	}
	if r.GroupBy != "" {
		r.measures.Need(r.GroupBy)
	}
	if r.query = r.queryOf(r.measures); r.GroupBy != "" {
		r.query.GroupBy = r.source.column("--group-by", r.GroupBy).label
	}
	if r.source.err == nil {
		err = work(r)
	}
	// A failed read cuts the rows short, which causes any other error.
	if err = cmp.Or(r.source.err, fault.Input(cmp.Or(err, r.measures.Check()))); err != nil {
		return nil, err
	}
	return r.finish()
}

func (r *run) finish() (*Result, error) {
	result, reader := &r.result, r.source.reader
	for _, e := range result.Estimates {
		if math.IsInf(e.Value, 0) || math.IsInf(e.StdErr, 0) {
			return nil, fault.Inputf("%s: the values are too large to add up", e.Name)
		}
	}
	r.measures.Confine(result.Estimates, result.Groups...)
	result.Seed, result.Confidence, result.Blanks = r.Seed, r.Confidence, r.measures.Blanks()
	result.Warnings = append(result.Warnings, slices.Concat(r.measures.Warnings(), reader.Warnings(), r.doubts)...)
	result.Notes = append(reader.Notes(), result.Notes...)
	result.columns, result.dialect, result.untyped = reader.Columns(), reader.Dialect(), reader.MayHoldNumbers
	return result, nil
}

func (r *run) notef(format string, args ...any) {
	r.result.Notes = append(r.result.Notes, fmt.Sprintf(format, args...))
}

// flagFor says where the user named a field.
func (r *run) flagFor(name string) string {
	for _, use := range r.Numbers() {
		if use.Field == name {
			return use.Flag
		}
	}
	if name == r.GroupBy {
		return "--group-by"
	}
	return "in a condition, where text needs quotes"
}

// queryOf gives a set the fields that it reads, and no others.
func (r *run) queryOf(set *measure.Set) sampling.Query[*record] {
	var columns []*column
	for _, name := range set.Fields() {
		columns = append(columns, r.source.column(r.flagFor(name), name))
	}
	fields := map[string]any{}
	return sampling.Query[*record]{
		Measures: set.Measures(), Filtered: r.Where != "", Confidence: r.Confidence,
		Terms: func(row *record, terms []sampling.Term) error {
			clear(fields)
			for _, c := range columns {
				if value, present := c.value(row); present {
					fields[c.name] = value
				} else if !c.found { // Show the set what there is, for its message if no row has the field.
					for _, name := range c.columns {
						if _, ok := fields[name]; !ok {
							fields[name] = nil
						}
					}
				}
			}
			_, err := set.Eval(fields, terms)
			return err
		},
	}
}

func (r *run) matching(filter *measure.Set) iter.Seq[*record] {
	evaluate, terms := r.queryOf(filter).Terms, make([]sampling.Term, 1)
	return func(yield func(*record) bool) {
		for row := range r.source.rows {
			if r.source.fail(evaluate(row, terms)); terms[0].Value == 1 && !yield(row) {
				return
			}
		}
	}
}

func (r *run) draw(rows iter.Seq[*record]) error {
	plan := r.plan()
	var used []*column
	if flag, name, needed := r.valueColumn(); needed {
		used = append(used, r.source.column(flag, name))
		plan.Value = used[0].number
	}
	for flag, name := range map[string]string{"--strata": r.Strata, "--cluster": r.Cluster} {
		if name != "" {
			used = append(used, r.source.column(flag, name))
			plan.Group = used[len(used)-1].label
		}
	}
	// The design's trial estimates must not add to the tallies of blanks.
	trial, err := measure.Compile(r.Spec)
	if err != nil {
		return err
	}
	plan.Query = r.queryOf(trial)
	sample, err := sampling.Draw(rows, plan, rand.New(rand.NewPCG(r.Seed, seedStream)))
	for _, c := range used {
		c.require()
	}
	if err != nil {
		return fmt.Errorf("%s: %w", r.source.name(), err)
	}
	columns := r.source.reader.Columns()
	if len(sample.Rows) > 0 {
		columns = sample.Rows[0].Data.row.Columns
	}
	if name := designMarker(columns); name != "" && !r.NoWeights {
		return fmt.Errorf("%s is already a sample, with a column %s, and a sample of it would lose its weights", r.source.name(), field.Quote(name))
	}
	if r.N > sample.Population && len(sample.Rows) == sample.Population {
		r.notef("-n is %d, but there are only %d rows", r.N, sample.Population)
	}
	r.result.sample, r.result.RowsRead = sample, sample.Population
	return nil
}

func (r *run) estimate() error {
	sample := r.result.sample
	estimates, err := sample.Estimate(r.query)
	if err != nil {
		return fmt.Errorf("%s: %w", r.source.name(), err)
	}
	r.result.Result, r.result.Method, r.result.RowsSampled = *estimates, string(sample.Design), len(sample.Rows)
	return nil
}

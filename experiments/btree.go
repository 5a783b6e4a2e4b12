package experiments

import (
	"cmp"
	"context"
	"errors"
	"maps"

	"github.com/nearcount/nearcount/bptree"
	"github.com/nearcount/nearcount/oracle"
)

// An opener gives a new Reader of a tree, which has kept no page, and a function to release it.
type opener func(ctx context.Context, budget int) (*bptree.Reader, func() error, error)

// prepareTree's trial samples n rows if n is set, and otherwise estimates within the budget.
func prepareTree(ctx context.Context, l *loader, s *setting) (trial, error) {
	if s.n == 0 && s.budget == 0 {
		return nil, errors.New("give a budget of pages to estimate, or n rows to sample")
	}
	load := l.memoryTree
	if s.data.table != "" {
		load = l.fileTree
	}
	open, truth, err := load(ctx, s)
	options := bptree.Options{Walk: bptree.Walk(s.method), Confidence: s.confidence, Sum: s.Sum, Avg: s.Avg, Share: s.Share, Median: s.Median, Quantile: s.Quantile, Where: s.Where, Dates: s.Dates}
	return func(ctx context.Context, seed uint64) (*outcome, error) {
		options := options
		options.Seed = seed
		result, reads, err := walkTree(ctx, open, s.budget, s.n, options)
		if err != nil {
			return nil, err
		}
		return truth.judge(reads, result.Estimates, result.Warnings), nil
	}, err
}

// walkTree counts among the reads those that opening the tree took.
func walkTree(ctx context.Context, open opener, budget, n int, options bptree.Options) (result *bptree.Result, reads int, err error) {
	reader, release, err := open(ctx, budget)
	if err != nil {
		return nil, 0, err
	}
	var sample *bptree.SampleResult
	if n == 0 {
		result, err = bptree.Estimate(ctx, reader, options)
	} else if sample, err = bptree.Sample(ctx, reader, n, bptree.SampleOptions{Options: options}); err == nil {
		result = &sample.Result
	}
	return result, reader.Reads(), cmp.Or(err, release())
}

// fileTree takes its truth from reading the whole table.
func (l *loader) fileTree(ctx context.Context, s *setting) (opener, truths, error) {
	path, err := l.path(s.data.file)
	if err != nil {
		return nil, nil, err
	}
	open := func(ctx context.Context, budget int) (*bptree.Reader, func() error, error) {
		file, err := bptree.Open(ctx, path, s.data.table, bptree.Access{Budget: budget})
		if err != nil {
			return nil, nil, err
		}
		return file.Reader, file.Close, nil
	}
	truth, err := once(l, []any{"tree truth", s.data.name, s.Spec}, func() (truths, error) {
		whole, _, err := walkTree(ctx, open, 0, 0, bptree.Options{Sum: s.Sum, Avg: s.Avg, Share: s.Share, Median: s.Median, Quantile: s.Quantile, Where: s.Where, Dates: s.Dates})
		if err != nil {
			return nil, withKey(err)
		}
		truth := truths{}
		for _, e := range whole.Estimates {
			if e.Exact {
				truth[e.Name] = e.Value
			}
		}
		return truth, nil
	})
	return open, truth, err
}

func (l *loader) memoryTree(_ context.Context, s *setting) (opener, truths, error) {
	rows, err := l.keyedRows(s.data)
	if err != nil {
		return nil, nil, err
	}
	if err := l.settleDates(s, rows); err != nil {
		return nil, nil, err
	}
	shape := bptree.MemoryOptions{Limits: bptree.Limits{Children: s.fanout, Rows: s.fanout}, Counted: s.method == string(bptree.Counted)}
	tree, err := once(l, []any{"tree", s.data.name, shape}, func() (*bptree.Memory, error) {
		tree, err := bptree.NewMemory(shape)
		if err != nil {
			return nil, err
		}
		// Keys that come in order leave nodes half full, and shuffled ones about 69%.
		// A tree with both kinds exposes a walk that favours emptier nodes.
		half := len(rows) / 2
		for i := range half {
			tree.Insert(int64(i+1), rows[i].Fields)
		}
		for _, i := range s.data.random().Perm(len(rows) - half) {
			tree.Insert(int64(half+i+1), rows[half+i].Fields)
		}
		return tree, nil
	})
	if err != nil {
		return nil, nil, err
	}
	truth, err := once(l, []any{"tree truth", s.data.name, s.Spec}, func() (truths, error) { return census(rows, s.Spec) })
	return func(_ context.Context, budget int) (*bptree.Reader, func() error, error) {
		reader, err := bptree.NewReader(tree, bptree.Access{Budget: budget})
		return reader, func() error { return nil }, err
	}, truth, err
}

// keyedRows adds to each row the field key, its number from 1.
func (l *loader) keyedRows(d *dataSet) ([]oracle.Record, error) {
	return once(l, []any{"keyed rows", d.name}, func() ([]oracle.Record, error) {
		rows, err := l.rows(d)
		keyed := make([]oracle.Record, len(rows))
		for i, row := range rows {
			keyed[i].Fields = map[string]any{}
			maps.Copy(keyed[i].Fields, row.Fields)
			keyed[i].Fields["key"] = float64(i + 1)
		}
		return keyed, err
	})
}

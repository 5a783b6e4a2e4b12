package estimator

import "context"

type recrawl struct{}

func (c *changeRun) newRecrawl(r *run) *recrawl { return &recrawl{} }

func (p *recrawl) run(ctx context.Context, asker *recorder) error { return nil }

package estimator

import (
	"context"
	"fmt"
)

func (r *run) byCells(context.Context) (*Result, error) {
	return nil, fmt.Errorf("method %s is not built yet", r.options.Method)
}

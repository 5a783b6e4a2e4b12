package experiments

import (
	"context"
	"fmt"
)

// prepareWorlds prepares a setting's trial. If its data set has several worlds, the seeds take them in turn.
func prepareWorlds(ctx context.Context, l *loader, s *setting) (trial, error) {
	trials := make([]trial, s.data.worlds)
	for i := range trials {
		inWorld, world := s, *s.data
		if i > 0 {
			world.name, world.seed = fmt.Sprintf("%s, world %d", world.name, i+1), world.seed+i
			copied := *s
			copied.data, inWorld = &world, &copied
		}
		var err error
		if trials[i], err = kinds[s.kind].prepare(ctx, l, inWorld); err != nil {
			return nil, err
		}
	}
	return func(ctx context.Context, seed uint64) (*outcome, error) {
		return trials[seed%uint64(len(trials))](ctx, seed)
	}, nil
}

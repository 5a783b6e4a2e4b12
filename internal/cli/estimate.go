package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/estimator"
)

func newEstimateCommand() *cobra.Command {
	var s study
	cmd := &cobra.Command{
		Use:   "estimate --source FILE --region AREA",
		Short: "Estimate how many records a service holds in a region",
		Long: `Estimate how many records a service holds in a region, and their sums, means and
shares, each with an interval and within a budget of calls. The service may
return the records nearest to a point, or some of those in a disc or a box.

Every answer is cached, so a run that stops goes on when it is run again.`,
		Example: `  nearcount estimate --source shops.yaml --region California
  nearcount estimate --source shops.yaml --region France --avg rating --share 'rating >= 4'
  nearcount estimate --source shops.yaml --region circle:51.5,-0.12,25km --precision 5% --budget 5000
  nearcount estimate --source shops.yaml --region -125,24,-66,50 --group-by states.geojson --report shops.html
  nearcount estimate --source shops.yaml --region France --known ours.csv --only-theirs leads.csv
  nearcount estimate --source places.csv --k 50 --radius 40km --region world --json`,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return s.run(cmd, job{ask: func(ctx context.Context, src *source, options estimator.Options) (*estimator.Result, error) {
				return estimator.Estimate(ctx, src.oracle, src.region, options)
			}})
		},
	}
	s.addQuestion(cmd)
	s.addEffort(cmd)
	s.known.add(cmd)
	return cmd
}

// addEffort adds the flags that say how, and how hard, to estimate.
func (s *study) addEffort(cmd *cobra.Command) {
	addBudgetFlag(cmd, &s.budget, estimator.DefaultBudget, "make at most `N` calls")
	cmd.Flags().Var(&s.precision, "precision", "stop spending once the interval is within this of the estimate, such as 5%")
	cmd.Flags().StringVar(&s.method, "method", string(estimator.Auto), "the method's `NAME`: auto, adaptive, totals, voronoi, voronoi-walk, voronoi-rank or naive")
	completeWith(cmd, "precision", "1%", "2%", "5%", "10%")
	completeWith(cmd, "method",
		"auto\tthe best that the source allows",
		"adaptive\texplore, then sample tiles of the rest",
		"totals\tcheck and use the totals that a box search states",
		"voronoi\tweigh draws by their cells, proved at the corners",
		"voronoi-walk\tfind the cells by binary search",
		"voronoi-rank\tfor a source with no coordinates",
		"naive\tbiased, for comparison only")
}

package sampling

import (
	"fmt"
	"math"
)

const (
	// maxGroups bounds the strata or clusters, which are all held in memory.
	maxGroups = 5_000_000
	// usualClusters is how many clusters are drawn at least, if the plan does not say. Fewer make a poor interval.
	usualClusters = 50
)

// spread keeps a running mean and variance, by Welford's method.
type spread struct{ n, mean, squares float64 }

func (s *spread) add(x float64) {
	s.n++
	step := x - s.mean
	s.mean += step / s.n
	s.squares += step * (x - s.mean)
}

func (s spread) deviation() float64 { return math.Sqrt(s.squares / max(s.n-1, 1)) }

// A group is a stratum or a cluster.
type group struct {
	rows   int
	values spread
	// wanted of the rows left are still to be taken, each with weight and the cluster's number.
	wanted, left int
	weight       float64
	cluster      int
}

// groups lists the groups in the order first met, and by name.
func (d *drawing[T]) groups(value func(T) float64) ([]*group, map[string]*group, error) {
	var list []*group
	named := map[string]*group{}
	for _, row := range d.pass {
		name := d.Group(row)
		g := named[name]
		if g == nil {
			if len(list) == maxGroups {
				return nil, nil, fmt.Errorf("there are more groups than the limit of %d", maxGroups)
			}
			g = &group{}
			list, named[name] = append(list, g), g
		}
		g.rows++
		g.left++
		if value != nil {
			x := value(row)
			if math.IsNaN(x) { // A blank adds nothing to a total.
				x = 0
			}
			g.values.add(x)
		}
	}
	return list, named, nil
}

// takeWithin draws each group's wanted rows, taking a row with probability wanted/left.
func (d *drawing[T]) takeWithin(named map[string]*group) error {
	for i, data := range d.pass {
		name := d.Group(data)
		g := named[name]
		if g == nil || g.left == 0 {
			return fmt.Errorf("row %d: the table changed between passes", i+1)
		}
		if g.wanted > 0 && d.random.IntN(g.left) < g.wanted {
			row := d.keep(i, data, g.weight)
			if row.Cluster = g.cluster; g.cluster == 0 {
				row.Stratum = name
			}
			d.take(row)
			g.wanted--
		}
		g.left--
	}
	return nil
}

func (d *drawing[T]) stratified() error {
	strata, named, err := d.groups(d.Value)
	if err != nil {
		return err
	}
	if err := allocate(strata, d.size()); err != nil {
		return err
	}
	for _, s := range strata {
		s.weight = float64(s.rows) / float64(s.wanted)
	}
	return d.takeWithin(named)
}

// allocate gives each stratum two rows, which its variance needs, and then each further row
// to the stratum where it lowers the variance most. Unlike rounding Neyman's shares, that is
// exactly optimal and respects the strata's sizes.
func allocate(strata []*group, n int) error {
	least, widest := 0, 0.0
	for _, s := range strata {
		s.wanted = min(s.rows, 2)
		least, widest = least+s.wanted, max(widest, s.values.deviation())
	}
	if n < least {
		return fmt.Errorf("%d strata need a sample of at least %d rows, two from each, and not %d", len(strata), least, n)
	}
	var queue minHeap[*group]
	offer := func(s *group) {
		relative := 1.0
		if widest > 0 && !math.IsInf(widest, 1) { // Strata without spread come last, by size.
			relative = max(s.values.deviation()/widest, 1e-12)
		}
		if taken := float64(s.wanted); s.wanted < s.rows {
			queue.push(-float64(s.rows)*relative/math.Sqrt(taken*(taken+1)), s)
		}
	}
	for _, s := range strata {
		offer(s)
	}
	for n -= least; n > 0 && len(queue) > 0; n-- {
		s := queue.pop().item
		s.wanted++
		offer(s)
	}
	return nil
}

func (d *drawing[T]) clustered() error {
	clusters, named, err := d.groups(nil)
	if err != nil || len(clusters) == 0 {
		return err
	}
	drawn, n := d.Clusters, d.size()
	if drawn == 0 {
		meanRows := float64(d.Population) / float64(len(clusters))
		drawn = max(int(math.Ceil(float64(min(n, d.Population))/meanRows)), min(usualClusters, n/2), 2)
	}
	drawn = min(drawn, len(clusters))
	each := math.MaxInt
	if d.sized() {
		if each = n / drawn; each < 2 && len(clusters) < d.Population {
			return fmt.Errorf("%d clusters need a sample of at least %d rows, two from each, and not %d", drawn, 2*drawn, n)
		}
	}
	for number, i := range choose(drawn, len(clusters), d.random) {
		c := clusters[i]
		c.cluster, c.wanted = number+1, min(c.rows, max(each, 1))
		c.weight = float64(len(clusters)) / float64(drawn) * (float64(c.rows) / float64(c.wanted))
	}
	d.sample.Clusters = len(clusters)
	return d.takeWithin(named)
}

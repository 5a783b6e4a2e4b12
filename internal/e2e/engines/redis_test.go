//go:build unix

package engines

import (
	"cmp"
	"context"
	"crypto/rand"
	"os/exec"
	"sync"
	"testing"

	"github.com/gomodule/redigo/redis"

	"github.com/nearcount/nearcount/oracle"
)

func TestRedis(t *testing.T) {
	t.Parallel()
	conn, shops := startRedis(t), makeShops()
	byID, add := map[string]shop{}, redis.Args{"shops"}
	for _, s := range shops {
		byID[s.ID], add = s, add.Add(s.Lon, s.Lat, s.ID)
	}
	_, err := conn.Do("GEOADD", add...)
	must(t, err)

	for name, test := range map[string]struct {
		// km is the radius, if the query gives none.
		km float64
		// original sends the coordinates as they were loaded, and not those of the grid that Redis ranks by.
		original bool
		options  redis.Args
		study
	}{
		"radius":                         {km: 30, study: study{radius: "30km"}},
		"whole earth":                    {km: 20100},
		"original coordinates":           {km: 30, original: true, study: study{radius: "30km"}},
		"unstated radius":                {km: 30, study: study{warning: "radius-clamped"}},
		"any matches as a radius search": {options: redis.Args{"ANY"}, study: study{search: oracle.RadiusSearch, radius: "500km"}},
		"any matches":                    {km: 30, options: redis.Args{"ANY"}, study: study{radius: "30km", warning: "missing-record", hopeless: true}},
	} {
		t.Run(name, func(t *testing.T) {
			var turn sync.Mutex
			test.run(t, shops, func(_ context.Context, q oracle.Shape, k int) ([]shop, error) {
				turn.Lock()
				defer turn.Unlock()
				args := redis.Args{"shops", "FROMLONLAT", q.Centre.Lon(), q.Centre.Lat(), "BYRADIUS", cmp.Or(test.km, q.Radius/1000), "km", "ASC", "WITHCOORD", "COUNT", k}
				matches, err := redis.Values(conn.Do("GEOSEARCH", append(args, test.options...)...))
				if err != nil {
					return nil, err
				}
				found := make([]shop, len(matches))
				for i, match := range matches {
					var id string
					var lonLat []float64
					if _, err := redis.Scan(match.([]any), &id, &lonLat); err != nil {
						return nil, err
					}
					if found[i] = byID[id]; !test.original {
						found[i].Lon, found[i].Lat = lonLat[0], lonLat[1]
					}
				}
				return found, nil
			})
		})
	}
}

func startRedis(t *testing.T) (conn redis.Conn) {
	program, err := exec.LookPath("redis-server")
	if err != nil {
		absent(t, "Redis")
	}
	folder, password := t.TempDir(), rand.Text()
	startServer(t, func(port string) *exec.Cmd {
		return exec.Command(program, "--bind", "127.0.0.1", "--port", port, "--dir", folder, "--save", "", "--requirepass", password)
	}, func(port string) error {
		conn, err = redis.Dial("tcp", "127.0.0.1:"+port, redis.DialPassword(password))
		return err
	})
	t.Cleanup(func() { must(t, conn.Close()) })
	return conn
}

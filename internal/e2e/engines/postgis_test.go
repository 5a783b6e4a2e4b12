//go:build unix

package engines

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"

	"github.com/lib/pq"

	"github.com/nearcount/nearcount/oracle"
)

func TestPostGIS(t *testing.T) {
	t.Parallel()
	db, shops := startPostGIS(t), makeShops()
	var ids []string
	var lons, lats, staff []float64
	for _, s := range shops {
		ids, lons, lats, staff = append(ids, s.ID), append(lons, s.Lon), append(lats, s.Lat), append(staff, s.Staff)
	}
	_, err := db.Exec(`CREATE TABLE shops (id text, staff float8, geom geometry, geog geography);
		CREATE INDEX ON shops USING gist (geog); CREATE INDEX ON shops USING gist (geom)`)
	must(t, err)
	_, err = db.Exec(`INSERT INTO shops SELECT id, staff, ST_Point(lon, lat, 4326), ST_Point(lon, lat, 4326)::geography
		FROM unnest($1::text[], $2::float8[], $3::float8[], $4::float8[]) AS s(id, staff, lon, lat)`,
		pq.Array(ids), pq.Array(staff), pq.Array(lons), pq.Array(lats))
	must(t, err)
	_, err = db.Exec(`ANALYZE shops`)
	must(t, err)

	const here, exact = "ST_Point($1, $2, 4326)", "ST_X(geom), ST_Y(geom)"
	for name, test := range map[string]struct {
		coordinates, clauses string
		study
	}{
		"geography": {exact, "ORDER BY geog <-> " + here + "::geography", study{}},
		// ST_DWithin measures on the spheroid and <-> on a sphere.
		"radius": {exact, "WHERE ST_DWithin(geog, " + here + "::geography, 30000) ORDER BY geog <-> " + here + "::geography", study{radius: "30km"}},
		"spheroid and five decimals": {"round(ST_X(geom)::numeric, 5), round(ST_Y(geom)::numeric, 5)",
			// The spheroid is slow, so it ranks only a short list.
			"WHERE id IN (SELECT id FROM shops ORDER BY geog <-> " + here + "::geography LIMIT 100) ORDER BY ST_Distance(geog, " + here + "::geography)", study{}},
		"flat degrees": {exact, "ORDER BY geom <-> " + here, study{warning: "flat-degrees"}},
	} {
		t.Run(name, func(t *testing.T) {
			query := "SELECT id, staff, " + test.coordinates + ", 0 FROM shops " + test.clauses + " LIMIT $3"
			test.run(t, shops, func(ctx context.Context, q oracle.Shape, k int) ([]shop, error) {
				return scanShops(db.QueryContext(ctx, query, q.Centre.Lon(), q.Centre.Lat(), k))
			})
		})
	}
	testCappedSearches(t, db, shops)
}

// testCappedSearches orders by id, which follows the map: a town's shops have ids in a row.
func testCappedSearches(t *testing.T, db *sql.DB, shops []shop) {
	const (
		box   = "ST_MakeEnvelope($2, $3, $4, $5, 4326)"
		count = "count(*) OVER ()"
	)
	for name, test := range map[string]struct {
		matches, where string
		study
	}{
		// && compares boxes of float32, so it matches a little beyond the edges.
		"box by index":      {"0", "geom && " + box, study{search: oracle.BoxSearch}},
		"box without edges": {"0", "ST_Within(geom, " + box + ")", study{search: oracle.BoxSearch, settings: "decimals: 5"}},
		"box with totals":   {count, "ST_Intersects(geom, " + box + ")", study{search: oracle.BoxSearch, settings: "total: total"}},
		// On geography, the edges are great circles. Over 0.25 degrees they bow by up to 8 m.
		"box of great circles": {"0", "ST_Covers(" + box + "::geography, geog)", study{
			search: oracle.BoxSearch, settings: "max_span: 0.25\ntolerance: 8m", doubt: "radius-hides-clusters",
		}},
		"radius in id order": {"0", "ST_DWithin(geog, ST_Point($2, $3, 4326)::geography, $4)", study{search: oracle.RadiusSearch, radius: "500km"}},
	} {
		t.Run(name, func(t *testing.T) {
			query := "SELECT id, staff, ST_X(geom), ST_Y(geom), " + test.matches + " FROM shops WHERE " + test.where + " ORDER BY id LIMIT $1"
			test.run(t, shops, func(ctx context.Context, q oracle.Shape, k int) ([]shop, error) {
				if b := q.Bound; q.Form == oracle.Box {
					return scanShops(db.QueryContext(ctx, query, k, b.Left(), b.Bottom(), b.Right(), b.Top()))
				}
				return scanShops(db.QueryContext(ctx, query, k, q.Centre.Lon(), q.Centre.Lat(), q.Radius))
			})
		})
	}
}

func scanShops(rows *sql.Rows, err error) ([]shop, error) {
	if err != nil {
		return nil, err
	}
	var shops []shop
	for rows.Next() {
		var s shop
		if err := rows.Scan(&s.ID, &s.Staff, &s.Lon, &s.Lat, &s.Matches); err != nil {
			return nil, errors.Join(err, rows.Close())
		}
		shops = append(shops, s)
	}
	return shops, rows.Err()
}

func startPostGIS(t *testing.T) (db *sql.DB) {
	bin := postgresPrograms(t)
	// t.TempDir is inside a folder that only we may enter.
	folder, err := os.MkdirTemp("", "nearcount-postgis-")
	must(t, err)
	t.Cleanup(func() { must(t, os.RemoveAll(folder)) })
	owner := postgresOwner(t, folder)
	command := func(program string, args ...string) *exec.Cmd {
		cmd := exec.Command(filepath.Join(bin, program), append(args, "-D", filepath.Join(folder, "data"))...)
		cmd.Dir, cmd.SysProcAttr = folder, &syscall.SysProcAttr{Credential: owner}
		return cmd
	}

	// The password keeps the machine's other users out, and us out of any other server.
	password, passwordFile := rand.Text(), filepath.Join(folder, "password")
	must(t, os.WriteFile(passwordFile, []byte(password), 0o644))
	if output, err := command("initdb", "--no-sync", "--no-locale", "-U", "shops", "-A", "password", "--pwfile", passwordFile).CombinedOutput(); err != nil {
		t.Fatalf("initdb: %v\n%s", err, output)
	}
	startServer(t, func(port string) *exec.Cmd {
		return command("postgres", "-h", "127.0.0.1", "-p", port, "-k", "", "-F", "-c", "jit=off")
	}, func(port string) error {
		db, err = sql.Open("postgres", fmt.Sprintf("host=127.0.0.1 port=%s user=shops password=%s dbname=postgres sslmode=disable", port, password))
		if err != nil {
			return err
		}
		if err := db.Ping(); err != nil {
			return errors.Join(err, db.Close())
		}
		return nil
	})
	t.Cleanup(func() { must(t, db.Close()) })
	db.SetMaxOpenConns(2)

	var installed bool
	must(t, db.QueryRow(`SELECT count(*) > 0 FROM pg_available_extensions WHERE name = 'postgis'`).Scan(&installed))
	if !installed {
		absent(t, "PostGIS")
	}
	_, err = db.Exec(`CREATE EXTENSION postgis`)
	must(t, err)
	return db
}

// postgresPrograms returns the folder of initdb and postgres. Debian keeps them off the PATH.
func postgresPrograms(t *testing.T) string {
	if path, err := exec.LookPath("initdb"); err == nil {
		return filepath.Dir(path)
	}
	paths, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	if len(paths) == 0 {
		absent(t, "PostgreSQL")
	}
	return filepath.Dir(paths[len(paths)-1])
}

// postgresOwner gives the folder to an ordinary user if we are root, as whom PostgreSQL will not run.
func postgresOwner(t *testing.T, folder string) *syscall.Credential {
	if os.Geteuid() != 0 {
		return nil
	}
	account, err := user.Lookup("nobody")
	must(t, err)
	uid, err := strconv.Atoi(account.Uid)
	must(t, err)
	gid, err := strconv.Atoi(account.Gid)
	must(t, err)
	must(t, os.Chown(folder, uid, gid))
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
}

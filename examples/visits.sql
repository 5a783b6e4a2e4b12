-- Made-up web visits. To rebuild visits.db: sqlite3 visits.db < visits.sql
PRAGMA page_size = 512;
CREATE TABLE visits(id INTEGER PRIMARY KEY, page TEXT, seconds INTEGER, referrer TEXT);
WITH RECURSIVE s(i, r) AS (SELECT 1, 7919 UNION ALL SELECT i + 1, r * 48271 % 2147483647 FROM s WHERE i < 9000)
INSERT INTO visits
SELECT i,
       CASE WHEN r % 10 = 0 THEN '/cart' WHEN r % 10 < 4 THEN '/search' ELSE '/' END,
       1 + (r / 10 % 12) * (r / 120 % 12),
       CASE WHEN i / 700 % 4 = 1 THEN 'https://news.example.org/story/' || (r / 1440 % 100000) END
FROM s WHERE r / 7 % 5 > 0;

-- Append
SELECT COUNT(*) FROM "ki_home"."fill" WHERE kinetica_stage_part IN (0)
SELECT CAST(SUM(kinetica_stored) AS BIGINT) AS equal_rows, CAST(SUM(CASE WHEN kinetica_staged > kinetica_stored THEN kinetica_staged - kinetica_stored ELSE 0 END) AS BIGINT) AS lacking_rows FROM (SELECT SUM(kinetica_stage_side) AS kinetica_staged, SUM(1 - kinetica_stage_side) AS kinetica_stored FROM (SELECT "id", "name", 1 AS kinetica_stage_side FROM "ki_home"."fill" WHERE kinetica_stage_part IN (0) UNION ALL SELECT "id", "name", 0 AS kinetica_stage_side FROM "ki_home"."t") AS u GROUP BY "id", "name") AS g WHERE kinetica_staged > 0
INSERT INTO "ki_home"."t" ("id", "name") SELECT "id", "name" FROM "ki_home"."publish" WHERE kinetica_stage_part IN (0)

-- Create
SELECT COUNT(*) FROM "fill" WHERE kinetica_stage_part IN (0)
INSERT INTO "t" ("id", "name") SELECT "id", "name" FROM "publish" WHERE kinetica_stage_part IN (0)

-- Upsert
SELECT COUNT(*) FROM "ki_home"."fill" WHERE kinetica_stage_part IN (0)
SELECT COUNT(*), MAX(kinetica_stage_repeats) FROM (SELECT "id", COUNT(*) AS kinetica_stage_repeats FROM "ki_home"."fill" WHERE kinetica_stage_part IN (0) GROUP BY "id") AS s
SELECT COUNT(*) FROM (SELECT "id", COUNT(*) AS kinetica_stage_repeats FROM "ki_home"."fill" WHERE kinetica_stage_part IN (0) GROUP BY "id") AS s JOIN "ki_home"."t" AS t ON s."id" = t."id"
INSERT INTO "ki_home"."t" ("id", "name") SELECT "id", "name" FROM (SELECT "id", "name", kinetica_stage_part, kinetica_stage_row, ROW_NUMBER() OVER (PARTITION BY "id" ORDER BY kinetica_stage_part DESC, kinetica_stage_row DESC) AS kinetica_stage_rank FROM "ki_home"."publish" WHERE kinetica_stage_part IN (0)) AS s WHERE kinetica_stage_rank = 1

-- Ignore
SELECT COUNT(*) FROM "ki_home"."fill" WHERE kinetica_stage_part IN (0)
SELECT COUNT(*), MAX(kinetica_stage_repeats) FROM (SELECT "id", COUNT(*) AS kinetica_stage_repeats FROM "ki_home"."fill" WHERE kinetica_stage_part IN (0) GROUP BY "id") AS s
SELECT COUNT(*) FROM (SELECT "id", COUNT(*) AS kinetica_stage_repeats FROM "ki_home"."fill" WHERE kinetica_stage_part IN (0) GROUP BY "id") AS s JOIN "ki_home"."t" AS t ON s."id" = t."id"
INSERT INTO "ki_home"."t" ("id", "name") SELECT "id", "name" FROM (SELECT "id", "name", kinetica_stage_part, kinetica_stage_row, ROW_NUMBER() OVER (PARTITION BY "id" ORDER BY kinetica_stage_part ASC, kinetica_stage_row ASC) AS kinetica_stage_rank FROM "ki_home"."publish" WHERE kinetica_stage_part IN (0)) AS s WHERE kinetica_stage_rank = 1

-- Reject
SELECT COUNT(*) FROM "ki_home"."fill" WHERE kinetica_stage_part IN (0)
SELECT COUNT(*), MAX(kinetica_stage_repeats) FROM (SELECT "id", COUNT(*) AS kinetica_stage_repeats FROM "ki_home"."fill" WHERE kinetica_stage_part IN (0) GROUP BY "id") AS s
SELECT COUNT(*) FROM (SELECT "id", COUNT(*) AS kinetica_stage_repeats FROM "ki_home"."fill" WHERE kinetica_stage_part IN (0) GROUP BY "id") AS s JOIN "ki_home"."t" AS t ON s."id" = t."id"
SELECT s.kinetica_stage_part, s.kinetica_stage_row FROM (SELECT "id", "name", kinetica_stage_part, kinetica_stage_row, ROW_NUMBER() OVER (PARTITION BY "id" ORDER BY kinetica_stage_part ASC, kinetica_stage_row ASC) AS kinetica_stage_rank FROM "ki_home"."fill" WHERE kinetica_stage_part IN (0)) AS s LEFT JOIN "ki_home"."t" AS t ON s."id" = t."id" WHERE s.kinetica_stage_rank > 1 OR t."id" IS NOT NULL ORDER BY s.kinetica_stage_part, s.kinetica_stage_row
INSERT INTO "ki_home"."t" ("id", "name") SELECT "id", "name" FROM (SELECT "id", "name", kinetica_stage_part, kinetica_stage_row, ROW_NUMBER() OVER (PARTITION BY "id" ORDER BY kinetica_stage_part ASC, kinetica_stage_row ASC) AS kinetica_stage_rank FROM "ki_home"."publish" WHERE kinetica_stage_part IN (0)) AS s WHERE kinetica_stage_rank = 1

-- Assign
SELECT COUNT(*) FROM "ki_home"."fill" WHERE kinetica_stage_part IN (0)
SELECT COUNT(*), MAX(kinetica_stage_repeats) FROM (SELECT "id", COUNT(*) AS kinetica_stage_repeats FROM "ki_home"."fill" WHERE kinetica_stage_part IN (0) GROUP BY "id") AS s
SELECT COUNT(*) FROM (SELECT "id", COUNT(*) AS kinetica_stage_repeats FROM "ki_home"."fill" WHERE kinetica_stage_part IN (0) GROUP BY "id") AS s JOIN "ki_home"."t" AS t ON s."id" = t."id"
INSERT INTO "ki_home"."new" ("id", "name") SELECT t."id", t."name" FROM "ki_home"."t" AS t JOIN (SELECT "id", COUNT(*) AS kinetica_stage_repeats FROM "ki_home"."fill" WHERE kinetica_stage_part IN (0) GROUP BY "id") AS s ON s."id" = t."id"
INSERT INTO "ki_home"."new" ("id", "name") SELECT "id", ( CONCAT(name, kinetica_stage_value_1)) AS "name" FROM (SELECT t."id" AS "id", s."id" AS kinetica_stage_value_0, t."name" AS "name", s."name" AS kinetica_stage_value_1 FROM "ki_home"."new" AS t JOIN (SELECT "id", "name" FROM (SELECT "id", "name", kinetica_stage_part, kinetica_stage_row, ROW_NUMBER() OVER (PARTITION BY "id" ORDER BY kinetica_stage_part ASC, kinetica_stage_row ASC) AS kinetica_stage_rank FROM "ki_home"."fill" WHERE kinetica_stage_part IN (0)) AS s WHERE kinetica_stage_rank = 1) AS s ON s."id" = t."id") AS u
INSERT INTO "ki_home"."new" ("id", "name") SELECT "id", "name" FROM (SELECT "id", "name", kinetica_stage_part, kinetica_stage_row, ROW_NUMBER() OVER (PARTITION BY "id" ORDER BY kinetica_stage_part ASC, kinetica_stage_row ASC) AS kinetica_stage_rank FROM "ki_home"."fill" WHERE kinetica_stage_part IN (0)) AS s WHERE kinetica_stage_rank = 1
INSERT INTO "ki_home"."new" ("id", "name") SELECT "id", ( CONCAT(name, kinetica_stage_value_1)) AS "name" FROM (SELECT t."id" AS "id", s."id" AS kinetica_stage_value_0, t."name" AS "name", s."name" AS kinetica_stage_value_1 FROM "ki_home"."new" AS t JOIN (SELECT "id", "name" FROM (SELECT "id", "name", kinetica_stage_part, kinetica_stage_row, ROW_NUMBER() OVER (PARTITION BY "id" ORDER BY kinetica_stage_part ASC, kinetica_stage_row ASC) AS kinetica_stage_rank FROM "ki_home"."fill" WHERE kinetica_stage_part IN (0)) AS s WHERE kinetica_stage_rank = 2) AS s ON s."id" = t."id") AS u
INSERT INTO "ki_home"."new" ("id", "name") SELECT "id", "name" FROM (SELECT "id", "name", kinetica_stage_part, kinetica_stage_row, ROW_NUMBER() OVER (PARTITION BY "id" ORDER BY kinetica_stage_part ASC, kinetica_stage_row ASC) AS kinetica_stage_rank FROM "ki_home"."fill" WHERE kinetica_stage_part IN (0)) AS s WHERE kinetica_stage_rank = 2
INSERT INTO "ki_home"."t" ("id", "name") SELECT "id", "name" FROM "ki_home"."new"

-- Replace
SELECT COUNT(*) FROM "ki_home"."fill" WHERE kinetica_stage_part IN (0)
INSERT INTO "ki_home"."new" ("id", "name") SELECT "id", "name" FROM "ki_home"."fill" WHERE kinetica_stage_part IN (0)

-- Truncate
SELECT COUNT(*) FROM "ki_home"."fill" WHERE kinetica_stage_part IN (0)
INSERT INTO "ki_home"."old" ("id", "name") SELECT "id", "name" FROM "ki_home"."t"
DELETE FROM "ki_home"."t" WHERE 0 <= (SELECT COUNT(*) FROM "ki_home"."publish")
INSERT INTO "ki_home"."t" ("id", "name") SELECT "id", "name" FROM "ki_home"."publish" WHERE kinetica_stage_part IN (0)

-- Resuming
SELECT MIN(kinetica_stage_row) AS run_first, MAX(kinetica_stage_row) AS run_last FROM (SELECT kinetica_stage_row, kinetica_stage_row - CAST(ROW_NUMBER() OVER (PARTITION BY kinetica_stage_part ORDER BY kinetica_stage_row) AS BIGINT) AS gap FROM "ki_home"."fill" WHERE kinetica_stage_part = 0) AS r GROUP BY gap ORDER BY run_first

-- Putting the old rows back
INSERT INTO "ki_home"."t" ("id", "name") SELECT "id", "name" FROM "ki_home"."old" WHERE 0 <= (SELECT COUNT(*) FROM "ki_home"."publish")

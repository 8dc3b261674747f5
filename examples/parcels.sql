-- Find the slow line.
--
-- 1. Click Profile above post.total_postage. The red line is in the function that it calls.
-- 2. lower(code) keeps that query from using the primary key. Make it `code = upper(postcode)`.
-- 3. Run the new definition on the server, and profile again.

CREATE SCHEMA post;

CREATE TABLE post.postcodes (code text PRIMARY KEY, zone integer NOT NULL);
CREATE TABLE post.parcels (postcode text NOT NULL, grams integer NOT NULL);

CREATE OR REPLACE FUNCTION post.zone_of(postcode text)
RETURNS integer LANGUAGE plpgsql STABLE AS $$
BEGIN
  RETURN (SELECT zone FROM post.postcodes
          WHERE lower(code) = lower(postcode));
END
$$;

CREATE OR REPLACE FUNCTION post.total_postage()
RETURNS numeric LANGUAGE plpgsql STABLE AS $$
DECLARE
  parcel record;
  total numeric := 0;
BEGIN
  FOR parcel IN TABLE post.parcels LOOP
    total := total + post.zone_of(parcel.postcode);
    IF parcel.grams > 2000 THEN
      total := total + 4.50;
    END IF;
  END LOOP;
  RETURN total;
END
$$;

INSERT INTO post.postcodes SELECT 'P' || n, 1 + n % 3 FROM generate_series(1, 2000) AS n;
INSERT INTO post.parcels SELECT 'p' || n * 7, n * 10 FROM generate_series(1, 250) AS n;

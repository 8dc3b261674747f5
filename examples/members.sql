-- Stop where an error is raised, and look at rows that no other session can see.
--
-- 1. Start "Stop on a unique violation" in Run and Debug. It needs no breakpoint.
-- 2. The run stops on the INSERT that fails. In the Debug Console, find the row in its way:
--      SELECT * FROM club.members WHERE email = address
-- 3. Right-click the FOR loop's query and choose Explain This Statement.
-- 4. Press F5. The error goes on, and the rows are rolled back.

CREATE SCHEMA club;

CREATE TABLE club.applications (
  id integer PRIMARY KEY,
  batch_no integer NOT NULL,
  name text NOT NULL,
  email text NOT NULL
);

CREATE TABLE club.members (
  email text PRIMARY KEY,
  name text NOT NULL
);

-- Makes a member of each applicant in a batch.
CREATE OR REPLACE FUNCTION club.import_members(batch integer)
RETURNS integer
LANGUAGE plpgsql AS $$
DECLARE
  applicant record;
  address text;
  imported integer := 0;
BEGIN
  FOR applicant IN
    SELECT * FROM club.applications WHERE batch_no = batch ORDER BY id
  LOOP
    address := lower(trim(applicant.email));
    INSERT INTO club.members VALUES (address, applicant.name);
    imported := imported + 1;
  END LOOP;
  RETURN imported;
END
$$;

INSERT INTO club.applications VALUES
  (1, 1, 'Ann Lee', 'ann@example.com'),
  (2, 1, 'Bo Chen', 'bo@example.com'),
  (3, 1, 'A. Lee', 'Ann@Example.com'),
  (4, 2, 'Cy Okafor', 'cy@example.com');

-- One of each kind of object, and names that need quoting. Objects depend only on earlier ones.
CREATE SCHEMA shop;
COMMENT ON SCHEMA shop IS 'It''s a \ shop';
CREATE TYPE shop.state AS ENUM ('new', 'it''s paid');
CREATE TYPE shop.pair AS (a integer, b text COLLATE "C");
CREATE TYPE shop.span AS RANGE (SUBTYPE = float8, SUBTYPE_DIFF = float8mi);
CREATE DOMAIN shop.price AS numeric(8, 2) DEFAULT 1 CONSTRAINT has_price NOT NULL CHECK (VALUE > 0);
CREATE SEQUENCE shop.tickets AS smallint START 5 INCREMENT 2 CYCLE;
CREATE FUNCTION shop.audit() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  RAISE NOTICE '% %', TG_NAME, TG_OP;
  RETURN coalesce(NEW, OLD);
END $$;
CREATE FUNCTION shop.total(n integer, s shop.state DEFAULT 'new', OUT sum numeric) LANGUAGE plpgsql AS $$ BEGIN sum := n; END $$;
CREATE FUNCTION shop.total(VARIADIC text[]) RETURNS SETOF text LANGUAGE sql AS $$ SELECT 'a' $$;
CREATE PROCEDURE shop.close(INOUT day date) LANGUAGE plpgsql AS $$ BEGIN END $$;
CREATE AGGREGATE shop.tally(*) (SFUNC = int8inc, STYPE = bigint, INITCOND = '0', PARALLEL = SAFE);

CREATE TABLE shop.orders (
  id integer GENERATED ALWAYS AS IDENTITY (START 10) PRIMARY KEY,
  line serial,
  code varchar(3) COLLATE "C" NOT NULL UNIQUE,
  state shop.state CONSTRAINT has_state NOT NULL,
  price shop.price,
  doubled numeric GENERATED ALWAYS AS (price * 2) STORED,
  parent integer DEFAULT 10 REFERENCES shop.orders ON DELETE CASCADE DEFERRABLE,
  during shop.span,
  EXCLUDE USING gist (during WITH &&)
) WITH (fillfactor = 70);
ALTER TABLE shop.orders ADD CONSTRAINT cheap CHECK (price < 100) NOT VALID;
CREATE INDEX by_code ON shop.orders (lower(code), id DESC) INCLUDE (state) WHERE price > 1;
CREATE TRIGGER changed BEFORE INSERT OR UPDATE OF price OR DELETE ON shop.orders FOR EACH ROW EXECUTE FUNCTION shop.audit();
CREATE TRIGGER resting AFTER UPDATE ON shop.orders FOR EACH ROW WHEN (NEW.price > 1) EXECUTE FUNCTION shop.audit();
ALTER TABLE shop.orders DISABLE TRIGGER resting;
ALTER TABLE shop.orders ENABLE ROW LEVEL SECURITY;
CREATE POLICY fresh ON shop.orders AS RESTRICTIVE FOR UPDATE TO pg_monitor USING (state = 'new') WITH CHECK (price > 2);
COMMENT ON TABLE shop.orders IS 'What was bought';
COMMENT ON COLUMN shop.orders.code IS 'Three letters';

CREATE TABLE shop.events (day date NOT NULL, note text DEFAULT 'none', CHECK (note <> '')) PARTITION BY RANGE (day);
CREATE INDEX ON shop.events (note);
CREATE TRIGGER logged AFTER INSERT OR UPDATE ON shop.events FOR EACH ROW EXECUTE FUNCTION shop.audit();
CREATE TABLE shop.events_old PARTITION OF shop.events (note NOT NULL DEFAULT 'old', CHECK (note <> 'x'))
  FOR VALUES FROM (MINVALUE) TO ('2000-01-01');
CREATE TABLE shop.events_rest PARTITION OF shop.events (note CONSTRAINT has_note NOT NULL) DEFAULT;
CREATE UNLOGGED TABLE shop.notes (body text);
CREATE TRIGGER emptied BEFORE TRUNCATE ON shop.notes EXECUTE FUNCTION shop.audit();
CREATE UNLOGGED TABLE shop.signed_notes (author text, signed date CONSTRAINT has_date NOT NULL DEFAULT '2000-01-01') INHERITS (shop.notes);
CREATE RULE told AS ON DELETE TO shop.signed_notes DO ALSO NOTIFY notes;
CREATE VIEW shop.codes WITH (security_barrier) AS SELECT code FROM shop.orders;
CREATE TRIGGER instead INSTEAD OF UPDATE ON shop.codes FOR EACH ROW EXECUTE FUNCTION shop.audit();
CREATE MATERIALIZED VIEW shop.sums AS SELECT sum(price) FROM shop.orders;
CREATE UNIQUE INDEX ON shop.sums (sum);
CREATE SERVER far TYPE 'x' FOREIGN DATA WRAPPER nowhere OPTIONS (place 'it''s far');
CREATE FOREIGN TABLE shop.remote (id integer OPTIONS (name 'ID') NOT NULL) SERVER far OPTIONS (name 'R');

CREATE SCHEMA "Odd ""$(zap) ${x} %s";
CREATE TABLE "Odd ""$(zap) ${x} %s"."Two
Lines'; --" ("É %I" text, "select" integer PRIMARY KEY);
CREATE TRIGGER "On %" AFTER INSERT OR UPDATE ON "Odd ""$(zap) ${x} %s"."Two
Lines'; --" EXECUTE FUNCTION shop.audit();
CREATE FUNCTION "Odd ""$(zap) ${x} %s"."Élan/$1"("In" "char") RETURNS void LANGUAGE plpgsql AS $$ BEGIN END $$;

CREATE FUNCTION shop.noted() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN RAISE NOTICE 'watch %', TG_TAG; END $$;
CREATE EVENT TRIGGER watch ON sql_drop WHEN TAG IN ('DROP TABLE') EXECUTE FUNCTION shop.noted();

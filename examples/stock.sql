-- Catch a call that another session makes.
--
-- 1. Click Attach above stock.check_level. The status bar shows that it is armed.
-- 2. In VS Code's terminal, which `npm start` points at the sandbox, run:
--      psql -c "UPDATE stock.items SET on_hand = on_hand - 8 WHERE product = 'kettle' RETURNING *"
-- 3. psql waits, and the trigger stops here. Hover over NEW, or change one of its fields in the Variables view.
-- 4. Press F5, and psql prints the row. Click the status bar item to detach.

CREATE SCHEMA stock;

CREATE TABLE stock.items (
  product text PRIMARY KEY,
  on_hand integer NOT NULL,
  reorder_at integer NOT NULL,
  on_order integer NOT NULL DEFAULT 0
);

-- Orders more of a product that runs low.
CREATE OR REPLACE FUNCTION stock.check_level()
RETURNS trigger
LANGUAGE plpgsql AS $$
BEGIN
  IF NEW.on_hand + NEW.on_order < NEW.reorder_at THEN
    NEW.on_order := 2 * NEW.reorder_at - NEW.on_hand;
    RAISE NOTICE 'ordering % of %', NEW.on_order, NEW.product;
  END IF;
  RETURN NEW;
END
$$;

CREATE TRIGGER check_level
BEFORE UPDATE ON stock.items
FOR EACH ROW EXECUTE FUNCTION stock.check_level();

INSERT INTO stock.items (product, on_hand, reorder_at) VALUES
  ('grinder', 40, 10),
  ('kettle', 12, 5);

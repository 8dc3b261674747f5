-- SYNTAX TEST "source.sql"

DELIMITER $$
CREATE PROCEDURE p() BEGIN SELECT 1; END $$
--                         ^^^^^^ keyword.other.DML.sql - string.quoted.other.dollar.plpgsql
DELIMITER ;
CREATE PROCEDURE q AS
  SELECT [a], @b FROM v$session;
--^^^^^^ keyword.other.DML.sql - meta.routine.plpgsql

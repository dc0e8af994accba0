// Drizzle takes more than half of a history to spell the same few statements. These shortcuts give the
// same SQL sooner, and a test compares the traces with and without them.
import { Column, Name, Param, Placeholder, SQL, StringChunk } from "drizzle-orm";
import { CasingCache } from "drizzle-orm/casing";
import { SQLiteDialect } from "drizzle-orm/sqlite-core";

// The project sets no casing.
CasingCache.prototype.getColumnCasing = (column) => column.name;

const { sqlToQuery, buildSelection } = SQLiteDialect.prototype;
const quotedNames = new Map<string, string>();
const spelled = new WeakMap<object, string>();

SQLiteDialect.prototype.sqlToQuery = function (query) {
  let sql = "";
  const params: unknown[] = [];
  const add = (chunk): void => {
    if (chunk === undefined) return;
    const type = chunk?.constructor;
    if (type === StringChunk && chunk.value.length === 1) sql += chunk.value[0];
    else if (type === SQL && !chunk.shouldInlineParams) for (const part of chunk.queryChunks) add(part);
    else if (type === Name) sql += quotedNames.get(chunk.value) ?? remember(quotedNames, chunk.value, chunk);
    else if (type === Param && !(chunk.value instanceof Placeholder)) {
      sql += "?";
      params.push(chunk.value === null ? null : chunk.encoder.mapToDriverValue(chunk.value));
    } else if (type === Array) {
      for (let index = 0; index < chunk.length; index++) {
        sql += index === 0 ? "(" : ", ";
        add(chunk[index]);
      }
      sql += chunk.length > 0 ? ")" : "()";
    } else if (chunk instanceof Column || chunk?.[Symbol.for("drizzle:IsDrizzleTable")]) {
      sql += spelled.get(chunk) ?? remember(spelled, chunk, chunk);
    } else {
      const other = sqlToQuery.call(this, new SQL([chunk]));
      sql += other.sql;
      params.push(...other.params);
    }
  };
  const remember = (known, key, chunk): string =>
    known.set(key, sqlToQuery.call(this, new SQL([chunk])).sql).get(key);
  add(query);
  return { sql, params };
};

const selections = [new WeakMap<object, SQL>(), new WeakMap<object, SQL>()];

SQLiteDialect.prototype.buildSelection = function (fields, options) {
  if (!Object.isFrozen(fields)) return buildSelection.call(this, fields, options);
  const known = selections[Number(Boolean(options?.isSingleTable))];
  if (!known.has(fields))
    known.set(
      fields,
      new SQL([new StringChunk(this.sqlToQuery(buildSelection.call(this, fields, options)).sql)]),
    );
  return known.get(fields);
};

const listOfFields = new WeakMap<object, { path: string[]; field: Column }[]>();
const columnLists = new WeakMap<object, { path: string[]; field: Column }[][]>();

/** The one list for a selection of plain columns, so that it need be spelled only once. */
function listColumns(fields: Record<string, unknown>) {
  if (listOfFields.has(fields)) return listOfFields.get(fields);
  const names = Object.keys(fields);
  const first = fields[names[0]];
  if (!(first instanceof Column)) return undefined;
  const lists = columnLists.get(first) ?? columnLists.set(first, []).get(first);
  const found = lists.find(
    (list) =>
      list.length === names.length &&
      list.every(({ path, field }, index) => path[0] === names[index] && field === fields[path[0]]),
  );
  if (found && names.length > 3) listOfFields.set(fields, found);
  if (found || !names.every((name) => fields[name] instanceof Column)) return found;
  lists.push(Object.freeze(names.map((name) => ({ path: [name], field: fields[name] }))));
  return lists.at(-1);
}

function mapColumns(columns: { path: string[]; field: Column }[], row: unknown[]): object {
  const result = {};
  for (let index = 0; index < row.length; index++) {
    const { path, field } = columns[index];
    result[path[0]] = row[index] === null ? null : field.mapFromDriverValue(row[index]);
  }
  return result;
}

Object.assign(globalThis, { drizzleShortcuts: { listColumns, mapColumns } });

// SQLite compiles a statement again whenever its limit is bound.
SQLiteDialect.prototype.buildLimit = (limit) =>
  limit === undefined ? undefined : new SQL([new StringChunk(` limit ${limit}`)]);

import { customType, integer } from "drizzle-orm/sqlite-core";

export const bytes = customType<{ data: Uint8Array; driverData: ArrayBuffer | Uint8Array }>({
  dataType: () => "blob",
  fromDriver: (value) => new Uint8Array(value),
});

export const flag = () => integer({ mode: "boolean" }).notNull().default(false);

import { expect, test } from "vitest";
import { bucketUrl, objectPath } from "./address.ts";

test.each([
  ["", "", "data", "https://data.s3.us-east-1.amazonaws.com"],
  ["", "eu-west-1", "my.data", "https://s3.eu-west-1.amazonaws.com/my.data"],
  ["", "cn-north-1", "data", "https://data.s3.cn-north-1.amazonaws.com.cn"],
  ["http://user:pass@store.example:9000/s3/?x", "auto", "data", "http://store.example:9000/s3/data"],
])("the endpoint %j in the region %j", (endpoint, region, bucket, url) => {
  expect(bucketUrl({ endpoint, region, bucket })).toBe(url);
});

test("refuses what would lead to another host, bucket or object", () => {
  expect(() => bucketUrl({ endpoint: "", region: "x.example/", bucket: "data" })).toThrow(/region/);
  expect(() => bucketUrl({ endpoint: "https://store.example", region: "", bucket: ".." })).toThrow(/bucket/);
  expect(() => bucketUrl({ endpoint: "store.example:9000", region: "", bucket: "data" })).toThrow(/http/);
  expect(() => objectPath("a/../b")).toThrow(/cannot be written/);
  expect(objectPath("a b//c+d(%)")).toBe("/a%20b//c%2Bd%28%25%29");
});

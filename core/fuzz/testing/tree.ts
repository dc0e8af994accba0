/** Small, with every kind of entry and field. */
export const TREE = {
  "d/a": "plain ".repeat(50),
  "d/.holdfastignore": "*.tmp",
  "d/one": { content: "linked", inode: "1" },
  "d/two": { content: "linked", inode: "1" },
  "a=b\n/\xff": { content: "odd", owner: { uid: 7, gid: 8 }, mtime: { seconds: -5, nanos: 1 } },
  empty: "",
  hollow: { dir: true },
  link: { link: "/\xff=%" },
};

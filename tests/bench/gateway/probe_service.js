import probe from "./probe.cjs";

export default {
  start({ tags }) {
    tags.watch(() => probe.cycle((name) => tags.get("press", name).value));
  },
};

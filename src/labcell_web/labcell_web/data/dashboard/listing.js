// A file's lines, with problems beside those at fault, or with the current line marked.
import { computed, ref, watch } from "vue";

const WHOLE = 600; // lines; of a longer file, only those near a problem or the current line are drawn

export const Listing = {
  props: { lines: Array, problems: { type: Array, default: () => [] }, current: Number },
  template: `
    <div class="listing" ref="element">
      <div v-for="row in rows" :key="row.line" :class="{ faulty: row.problems.length, current: row.line === current }">
        <code><span>{{ row.line }}</span>{{ row.text }}</code>
        <p v-for="problem in row.problems" class="problem">{{ problem.message }}</p>
      </div>
    </div>`,
  setup(props) {
    const element = ref();
    const rows = computed(() => {
      const marked = [1, props.current ?? 1, ...props.problems.map((problem) => problem.line)];
      const near = (line) => props.lines.length <= WHOLE || marked.some((each) => Math.abs(each - line) < 12);
      const numbers = props.lines.map((_, index) => index + 1).filter(near);
      return numbers.map((line) => ({ line, text: props.lines[line - 1].slice(0, 400), problems: props.problems.filter((each) => each.line === line) }));
    });
    function reveal() {
      const row = element.value?.querySelector(".current, .faulty");
      if (row) element.value.scrollTop = row.offsetTop - element.value.clientHeight / 3;
    }
    watch([rows, element], reveal, { flush: "post" });
    return { element, rows };
  },
};

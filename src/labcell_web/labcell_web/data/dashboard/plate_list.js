// Where each plate is.
import { computed, ref } from "vue";
import { cell, follow } from "labcell/session.js";
import { colourOf } from "labcell/wording.js";

const SHOWN = 60;

function placeOf({ place, nest }) {
  if (place in cell.arms) return "in the gripper";
  if (cell.stations[place] === "input") return nest ? "at the input window" : "not brought in yet";
  if (cell.stations[place] === "output") return nest ? "at the output window" : "handed out";
  return nest ? `${place}${nest.includes("/") ? ", place " + nest.split("/").at(-1) : ""}` : `inside ${place}`;
}

export default {
  template: `
    <section class="card" aria-label="Plates">
      <header>
        <h2>Plates <small v-if="count">{{ count }}</small></h2>
        <q-input v-if="count > 8 || search" v-model="search" dense borderless placeholder="Find a plate" class="search" />
      </header>
      <div class="scroll short">
        <p v-if="!count" class="empty">No plate is in the cell or waiting for it.</p>
        <div v-for="plate in plates.slice(0, SHOWN)" :key="plate.name" class="line row-of-list">
          <i class="swatch" :style="{ background: colourOf(plate.run) }" /><span class="name" :title="plate.name">{{ plate.name }}</span><span class="quiet">{{ placeOf(plate) }}</span>
        </div>
        <p v-if="plates.length > SHOWN" class="quiet">And {{ plates.length - SHOWN }} more. Find one by its name.</p>
      </div>
    </section>`,
  setup() {
    const [live, search] = [follow("status"), ref("")];
    const outside = (plate) => ["input", "output"].includes(cell.stations[plate.place]) && !plate.nest;
    const plates = computed(() =>
      (live.status?.plates ?? []).filter((plate) => plate.name.toLowerCase().includes(search.value.toLowerCase())).sort((a, b) => outside(a) - outside(b)),
    );
    return { SHOWN, colourOf, count: computed(() => live.status?.plates.length ?? 0), placeOf, plates, search };
  },
};

<script lang="ts">
  import { onMount } from "svelte";

  let { data }: { data: { total: number } } = $props();
  let isReady = $state(false);
  onMount(() => isReady = true);

  function pay(): void {
    throw new Error("cannot pay");
  }
</script>

<h1>{data.total}</h1>
{#if isReady}<button id="pay" onclick={pay}>Pay</button>{/if}
<a id="next" href="/orders/3">Next</a>

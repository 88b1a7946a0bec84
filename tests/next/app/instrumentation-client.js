globalThis.ownClientRan = true;

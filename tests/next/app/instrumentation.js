export function register() {
  console.log("own register ran");
}

export function onRequestError(error) {
  console.log(`own onRequestError saw ${error.name}`);
}

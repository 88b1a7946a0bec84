// It prints nothing, so an error can't be learnt from the console.
export const handleError = () => ({ message: "Sorry" });

= Draft

import { inProject, sourceFiles, summaryOf } from './source-files.js';

const TYPES = 'TSInterfaceDeclaration, TSTypeAliasDeclaration, ClassDeclaration, TSEnumDeclaration';

/** A type's name means one thing in the whole source. Exporting the same type again from an entry file is fine. */
export const uniqueTypeNames = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const file = inProject(context.filename);
    let others;
    return {
      [`Program > ExportNamedDeclaration > :matches(${TYPES})`]({ id }) {
        others ??= sourceFiles().flatMap((other) => (other === file ? [] : { other, types: summaryOf(other).types }));
        const { other } = others.find(({ types }) => types.includes(id.name)) ?? {};
        if (other) context.report({ node: id, message: `${other} also exports a type named ${id.name}. Rename one of them.` });
      },
    };
  },
};

using System.Linq.Expressions;

namespace Belfry.Http;

/// <summary>What holds for the result of every delegate that a host gives: it may be nothing, a value, or a task of either.</summary>
internal static class HandlerResults
{
    /// <summary>The call as a <see cref="ValueTask{T}"/> of its result's type, or as a <see cref="ValueTask"/> if it has no result.</summary>
    public static (Expression Pending, Type? Result) Of(Expression call)
    {
        var type = call.Type;
        return (type.IsGenericType ? type.GetGenericTypeDefinition() : type) switch
        {
            var kind when kind == typeof(void) => (Expression.Block(call, Expression.Default(typeof(ValueTask))), null),
            var kind when kind == typeof(Task) => (Wrapped(typeof(ValueTask)), null),
            var kind when kind == typeof(ValueTask) => (call, null),
            var kind when kind == typeof(Task<>) => WrappedAs(type.GenericTypeArguments[0]),
            var kind when kind == typeof(ValueTask<>) => (call, type.GenericTypeArguments[0]),
            _ => WrappedAs(type),
        };

        Expression Wrapped(Type task) => Expression.New(task.GetConstructor([type])!, call);

        (Expression, Type?) WrappedAs(Type result) => (Wrapped(typeof(ValueTask<>).MakeGenericType(result)), result);
    }
}
